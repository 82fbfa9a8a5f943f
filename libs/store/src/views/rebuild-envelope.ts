import { isChainEvent, isStandingEvent, keysOfEvent, type Logged } from '@onward/domain';
import { toStatements, underTenantLocks, type Head } from '../commit/transaction.ts';
import type { Database } from '../database/database.ts';
import { EnvelopeProjection } from './envelope-projection.ts';

const PAGE = 1000;

export type ProgressListener = (done: number, total: number) => void;

/**
 * Drops a tenant's envelope view and folds it again from the log, in one transaction.
 * Decisions read this view, so the tenant's lock is held throughout and its exchanges wait.
 */
export async function rebuildEnvelopeView(
  { writers }: Database,
  tenantId: string,
  onProgress?: ProgressListener,
): Promise<void> {
  await underTenantLocks(writers, [tenantId], 'wait', async (transaction) => {
    const { query } = transaction;
    const { sequence: total } = (await transaction.heads).get(tenantId) as Head;
    for (const table of ['hops', 'chains', 'configs', 'config_versions', 'standings'])
      await query({ text: `DELETE FROM ${table} WHERE tenant_id = $1`, values: [tenantId] });

    for (let done = 0; done < total; done += PAGE) {
      const rows = await query<{ body: string }>({
        text: 'SELECT body FROM events WHERE tenant_id = $1 AND sequence > $2 AND sequence <= $3 ORDER BY sequence',
        values: [tenantId, done, done + PAGE],
      });
      if (rows.length < Math.min(PAGE, total - done))
        throw new Error(`The log of ${tenantId} has a gap after sequence ${done}`);
      const events = rows.map(({ body }) => JSON.parse(body) as Logged);
      const view = new EnvelopeProjection(transaction, tenantId);
      await view.loadChains(events.filter(isChainEvent).map(({ subject }) => subject));
      await view.standings.load(events.flatMap((event) => (isStandingEvent(event) ? keysOfEvent(event) : [])));
      for (const event of events) view.apply(event);
      await Promise.all([...toStatements(view.records()), ...(await view.configStatements())].map(query));
      onProgress?.(done + rows.length, total);
    }
    return [];
  });
}
