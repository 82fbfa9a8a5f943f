import type { Database } from '../database/database.ts';
import { toPage, type Page, type PageRequest } from './page.ts';

/** A page stops early once it holds this much text, since a config change can run to megabytes. */
export const PAGE_BYTES = 16 * 2 ** 20;

export interface LogEntry {
  readonly sequence: number;
  /** The event's exact text. */
  readonly body: string;
}

/** Reads a tenant's log. Commit order is sequence order, so a cursor never skips an event. */
export class Log {
  constructor(private readonly database: Database) {}

  async head(tenantId: string): Promise<number> {
    const head = await this.database.prisma.tenant.findUnique({
      where: { id: tenantId },
      select: { headSequence: true },
    });
    return Number(head?.headSequence ?? 0);
  }

  /** Oldest first. */
  async read(tenantId: string, { cursor = 0, limit }: PageRequest): Promise<Page<LogEntry>> {
    const rows = await this.database.query<{ sequence: string; body: string | null }>({
      text: `SELECT sequence, CASE WHEN sum(octet_length(body)) OVER (ORDER BY sequence ROWS UNBOUNDED PRECEDING) - octet_length(body) < $4 THEN body END AS body
             FROM (SELECT sequence, body FROM events WHERE tenant_id = $1 AND sequence > $2 ORDER BY sequence LIMIT $3) AS page
             ORDER BY sequence`,
      values: [tenantId, cursor, limit + 1, PAGE_BYTES],
    });
    const fitting = rows.filter(({ body }) => body !== null).length;
    return toPage(rows, Math.min(limit, fitting), ({ sequence }) => sequence, toEntry);
  }

  async readChain(tenantId: string, chainId: string, { cursor, limit }: PageRequest): Promise<Page<LogEntry>> {
    const rows = await this.database.prisma.event.findMany({
      where: { tenantId, chainId, sequence: { gt: cursor } },
      orderBy: { sequence: 'asc' },
      take: limit + 1,
    });
    return toPage(rows, limit, ({ sequence }) => sequence, toEntry);
  }
}

export function toEntry({ sequence, body }: { sequence: string | bigint; body: string | null }): LogEntry {
  return { sequence: Number(sequence), body: body as string };
}
