import type { Watch } from '@onward/domain';
import type { Instant } from '@onward/protocol';
import type { Database, Statement } from '../database/database.ts';

/** What the detections have counted so far. */
export class Watches {
  constructor(private readonly database: Database) {}

  async load(tenantId: string, names: readonly string[]): Promise<Map<string, Watch>> {
    const rows = await this.database.prisma.watch.findMany({ where: { tenantId, name: { in: [...new Set(names)] } } });
    return new Map(rows.map(({ name, state }) => [name, JSON.parse(state) as Watch]));
  }

  planSave(tenantId: string, watches: ReadonlyMap<string, Watch>, now: Instant): Statement[] {
    const states = [...watches.values()];
    return [
      { text: 'DELETE FROM watches WHERE tenant_id = $1 AND expires_at < $2', values: [tenantId, now] },
      {
        text: `INSERT INTO watches (tenant_id, name, state, expires_at) SELECT $1, * FROM unnest($2::text[], $3::text[], $4::float8[])
               ON CONFLICT (tenant_id, name) DO UPDATE SET state = excluded.state, expires_at = excluded.expires_at`,
        values: [
          tenantId,
          [...watches.keys()],
          states.map((state) => JSON.stringify(state)),
          states.map(({ expiresAt }) => expiresAt),
        ],
      },
    ];
  }
}
