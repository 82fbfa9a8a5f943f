import type pg from 'pg';
import { StoreUnavailable, type Statement } from '../database/database.ts';

export interface Head {
  readonly sequence: number;
  readonly revision: number;
  readonly prunedBefore: number;
}

/** Queries that are sent without waiting for one another share one round trip. */
export interface Transaction {
  readonly tenantId: string;
  /** Settles once the lock is held. Queries sent before then run after it is. */
  readonly head: Promise<Head>;
  query<Row extends pg.QueryResultRow>(statement: Statement): Promise<Row[]>;
}

// READ COMMITTED, so that each statement after the lock sees all that the previous holder committed.
// The idle timeout frees the lock of a node that has frozen. A commit must be on disk whatever the server's default.
const BEGIN = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL lock_timeout = '8s';
  SET LOCAL idle_in_transaction_session_timeout = '5s';
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

const LOCK = 'SELECT head_sequence, revision, pruned_before FROM tenants WHERE id = $1 FOR NO KEY UPDATE';

/** Runs `work` under the tenant's lock. The statements it returns are sent together with the commit. */
export async function underTenantLock(
  writers: pg.Pool,
  tenantId: string,
  work: (transaction: Transaction) => Promise<readonly Statement[]>,
): Promise<void> {
  const unavailable = (cause: unknown): never => {
    throw new StoreUnavailable(cause);
  };
  const client = await writers.connect().catch(unavailable);
  const query = <Row extends pg.QueryResultRow>(statement: Statement): Promise<Row[]> => {
    gatherWrites(client);
    return client.query<Row>({ ...statement }).then(({ rows }) => rows, unavailable);
  };

  try {
    const head = Promise.all([
      query({ text: BEGIN }),
      query<{ head_sequence: string; revision: string; pruned_before: number }>({ text: LOCK, values: [tenantId] }),
    ]).then(([, [row]]) => {
      if (!row) throw new Error(`Tenant ${tenantId} has no head row`);
      return { sequence: Number(row.head_sequence), revision: Number(row.revision), prunedBefore: row.pruned_before };
    });
    const [, statements] = await Promise.all([head, work({ tenantId, head, query })]);
    // If one of these fails, PostgreSQL turns the COMMIT behind it into a rollback.
    await Promise.all([...statements, { text: 'COMMIT' }].map(query));
    client.release();
  } catch (error) {
    client.release(true); // Closing the connection rolls back, whatever state it is in.
    throw error;
  }
}

/** What is sent within this tick leaves in one system call, and wakes the database once. */
function gatherWrites(client: pg.PoolClient): void {
  const { stream } = (client as unknown as pg.Client).connection;
  stream.cork();
  process.nextTick(() => stream.uncork());
}
