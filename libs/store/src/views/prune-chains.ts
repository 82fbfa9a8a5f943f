import type { Instant } from '@onward/protocol';
import type { Database } from '../database/database.ts';

const STEP = 200;

const PRUNE = `
  WITH dead AS (
    DELETE FROM chains WHERE ctid = ANY(ARRAY(
      SELECT ctid FROM chains WHERE expires_at < to_timestamp($1) ORDER BY expires_at LIMIT ${STEP} FOR UPDATE SKIP LOCKED))
    RETURNING tenant_id, id),
  their_hops AS (
    DELETE FROM hops WHERE ctid = ANY(ARRAY(
      SELECT found.ctid FROM dead, LATERAL (SELECT ctid FROM hops WHERE tenant_id = dead.tenant_id AND chain_id = dead.id OFFSET 0) AS found)))
  SELECT count(*)::int FROM dead`;

/** Takes some chains that expired before this out of the envelope view, and says whether there may be more. */
export async function pruneChains(database: Database, expiredBefore: Instant): Promise<boolean> {
  const [row] = await database.query<{ count: number }>({ text: PRUNE, values: [expiredBefore] });
  return row?.count === STEP;
}
