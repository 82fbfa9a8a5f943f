import type { Database } from '../database/database.ts';

const END_STALLED = `
  WITH stalled AS MATERIALIZED (
    SELECT pid FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = current_setting('application_name')
      AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite') AND state_change < now() - interval '5 seconds'
      AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'))
  SELECT pid FROM stalled WHERE pg_terminate_backend(pid)`;

/**
 * Ends Onward's own sessions that keep others waiting for a lock while they wait for their node in mid-statement, and
 * returns how many. That is a node which froze or was cut off while it wrote. Such a session is not idle, so the idle
 * timeout spares it, and PostgreSQL has no timeout for a whole transaction before version 17.
 */
export async function endStalledHolders(database: Database): Promise<number> {
  return (await database.query({ text: END_STALLED })).length;
}
