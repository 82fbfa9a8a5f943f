import { type Logged } from '@onward/domain';
import type { Database, Statement } from '../database/database.ts';
import { keyOf, ROW_COLUMNS, rowOf, SPANS } from './keys.ts';

// Only the events that are new get counted, so duplicates and any order give the same view.
const PROJECT = `
  WITH added AS (
    INSERT INTO audit_events (tenant_id, body, ${ROW_COLUMNS.join(', ')})
    SELECT $1, * FROM ROWS FROM (
      string_to_table($2, E'\\n'), ${Array.from({ length: ROW_COLUMNS.length }, (_, index) => `unnest($${index + 4}::bigint[])`).join(', ')})
    ON CONFLICT DO NOTHING RETURNING time, shape),
  counted AS (
    INSERT INTO audit_counts (tenant_id, span, start, shape, count)
    SELECT $1, span, time / span * span, shape, count(*) FROM added, unnest(ARRAY[${Object.values(SPANS).join(', ')}]) AS span GROUP BY 2, 3, 4
    ON CONFLICT (tenant_id, span, start, shape) DO UPDATE SET count = audit_counts.count + excluded.count)
  INSERT INTO audit_shapes (tenant_id, shape, facets, count, last_time)
  SELECT $1, shape, $3::jsonb -> shape::text, count(*), max(time) FROM added GROUP BY shape
  ON CONFLICT (tenant_id, shape) DO UPDATE
  SET count = audit_shapes.count + excluded.count, last_time = greatest(audit_shapes.last_time, excluded.last_time)`;

/** Writes the audit view. The Kafka consumer, the log's follower and a rebuild all come through here. */
export class AuditProjection {
  constructor(private readonly database: Database) {}

  /** `bodies` are events of the tenant, each as its exact text. */
  async project(tenantId: string, bodies: readonly string[]): Promise<void> {
    if (bodies.length === 0) return;
    const shapes = new Map<string, string>();
    const rows = bodies.map((body) => rowOf(tenantId, JSON.parse(body) as Logged, shapes));
    const columns = (rows[0] ?? []).map((_, column) => `{${rows.map((row) => row[column]).join()}}`);
    const facetsByShape = `{${[...shapes].map(([shape, key]) => `"${key}":${shape}`).join()}}`;
    await this.exclusively(tenantId, [
      { text: PROJECT, values: [tenantId, bodies.join('\n'), facetsByShape, ...columns] },
    ]);
  }

  /** Empties the tenant's view. With `refill`, the log's followers fill it again up to the present head. */
  async clear(tenantId: string, refill: boolean): Promise<void> {
    const values = [tenantId];
    const restart = `
      INSERT INTO cursors (tenant_id, kind, name, until) SELECT id, 'audit-rebuild', '', head_sequence FROM tenants WHERE id = $1
      ON CONFLICT (tenant_id, kind, name) DO UPDATE
      SET sequence = 0, until = excluded.until, lease = NULL, free_at = 'epoch', failures = 0, last_error = NULL`;
    await this.exclusively(tenantId, [
      ...['audit_events', 'audit_shapes', 'audit_counts'].map((table) => ({
        text: `DELETE FROM ${table} WHERE tenant_id = $1`,
        values,
      })),
      ...(refill ? [{ text: restart, values }] : []),
    ]);
  }

  /** One writer of a tenant's view at a time: two would deadlock on its counts, and a clearing could miss some. */
  private exclusively(tenantId: string, statements: readonly Statement[]): Promise<void> {
    return this.database.transact([
      { text: 'SELECT pg_advisory_xact_lock($1)', values: [keyOf(tenantId, 'audit')] },
      ...statements,
    ]);
  }
}
