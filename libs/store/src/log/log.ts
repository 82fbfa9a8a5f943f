import type { Database } from '../database/database.ts';
import { toPage, type Page, type PageRequest } from './page.ts';

/** A page stops early once it holds this much text, since a config change can run to megabytes. */
const PAGE_BYTES = 16 * 2 ** 20;

/** Reads a tenant's log. Commit order is sequence order, so a cursor never skips an event. */
export class Log {
  constructor(private readonly database: Database) {}

  /** Each event's exact text, oldest first. */
  async read(tenantId: string, { cursor = 0, limit }: PageRequest): Promise<Page<string>> {
    const rows = await this.database.prisma.$queryRaw<{ sequence: bigint; body: string | null }[]>`
      SELECT sequence,
        CASE WHEN sum(octet_length(body)) OVER (ORDER BY sequence) - octet_length(body) < ${PAGE_BYTES} THEN body END AS body
      FROM (SELECT sequence, body FROM events WHERE tenant_id = ${tenantId} AND sequence > ${cursor}::bigint
            ORDER BY sequence LIMIT ${limit + 1}) AS page
      ORDER BY sequence`;
    const fitting = rows.filter(({ body }) => body !== null).length;
    return toPage(
      rows,
      Math.min(limit, fitting),
      ({ sequence }) => sequence,
      ({ body }) => body as string,
    );
  }

  async readChain(tenantId: string, chainId: string, { cursor, limit }: PageRequest): Promise<Page<string>> {
    const rows = await this.database.prisma.event.findMany({
      where: { tenantId, chainId, sequence: { gt: cursor } },
      orderBy: { sequence: 'asc' },
      take: limit + 1,
    });
    return toPage(
      rows,
      limit,
      ({ sequence }) => sequence,
      ({ body }) => body,
    );
  }
}
