import { Stalled, type Patience } from '../patience.ts';
import { TENANT } from './cluster.ts';
import type { Postgres } from './postgres.ts';

export async function headOf(postgres: Postgres, tenant: string = TENANT): Promise<number> {
  const [row] = await postgres.query<{ head: number }>('SELECT head_sequence::int AS head FROM tenants WHERE id = $1', [
    tenant,
  ]);
  return row?.head ?? 0;
}

const FOLLOWERS = "cursors WHERE tenant_id = $1 AND kind IN ('relay', 'tree', 'detections')";

const PROGRESS = `
  SELECT (SELECT count(*) FROM events WHERE tenant_id = $1 AND sequence <= $2) < $2 AS gap,
    (SELECT count(*) FROM audit_events WHERE tenant_id = $1 AND sequence <= $2) = $2 AND
    (SELECT min(sequence) FROM ${FOLLOWERS}) >= $2 AS done`;

const PLACES = `
  SELECT kind || ' at ' || sequence || coalesce(' (' || last_error || ')', '') AS place
  FROM ${FOLLOWERS}
  UNION ALL SELECT 'the audit view lacks ' || ($2::bigint - count(*)) FROM audit_events WHERE tenant_id = $1 AND sequence <= $2`;

/** Waits until all that follows the log has come as far as `head`. Followers stop at a gap, which the checker finds. */
export async function followersReach(
  head: number,
  postgres: Postgres,
  patience: Patience,
  tenant: string = TENANT,
): Promise<void> {
  const reached = async (): Promise<boolean> => {
    const [row] = await postgres.query<{ gap: boolean; done: boolean }>(PROGRESS, [tenant, head]);
    return Boolean(row?.gap || row?.done);
  };
  try {
    await patience.until(`the relay, the audit view, the tree and the detections to reach event ${head}`, reached, 400);
  } catch (error) {
    if (!(error instanceof Stalled)) throw error;
    const places = await postgres.query<{ place: string }>(PLACES, [tenant, head]);
    throw new Stalled(`${error.message} By then: ${places.map(({ place }) => place).join(', ')}.`);
  }
}
