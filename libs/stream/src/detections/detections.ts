import { randomUUID } from 'node:crypto';
import { observe, signOf, toInstant, type DetectionRaised, type Logged, type Watch } from '@onward/domain';
import type { Store } from '@onward/store';
import { lastOf, type Follower, type TenantSource } from '../follow/follower.ts';

/** Raises detections. They commit with the counts and the cursor, so a crash neither repeats one nor loses one. */
export function detections(store: Store, tenants: TenantSource): Follower {
  return {
    kind: 'detections',
    pageSize: 1000,
    restMs: 1000,
    concurrency: 2,
    smallTurns: 20,
    turnsPerSecond: 200,
    maxPauseSeconds: 5,
    async handle(entries, lease) {
      const { tenantId } = lease;
      const { config } = await tenants.current(tenantId);
      const signs = entries.flatMap(({ body }) => signOf(JSON.parse(body) as Logged, config.detections) ?? []);
      if (!signs[0]) return undefined;

      const watches = await store.watches.load(
        tenantId,
        signs.map(({ watch }) => watch),
      );
      const changed = new Map<string, Watch>();
      const events: DetectionRaised[] = [];
      for (const sign of signs) {
        const before = changed.get(sign.watch) ?? watches.get(sign.watch);
        const { watch, detection } = observe(before, sign);
        if (watch !== before) changed.set(sign.watch, watch);
        if (detection) events.push(detection);
      }
      if (changed.size === 0) return undefined;

      const statements = [
        store.cursors.planAdvance(lease, lastOf(entries)),
        ...store.watches.planSave(tenantId, changed, toInstant(signs[0].event.time)),
      ];
      if (events.length === 0) await store.database.transact(statements);
      else
        await store.committer.commit(tenantId, {
          correlation: { requestid: randomUUID() },
          settle: () => ({ result: undefined, events, statements }),
        });
      return undefined;
    },
  };
}
