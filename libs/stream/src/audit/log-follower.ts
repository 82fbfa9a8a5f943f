import type { Store } from '@onward/store';
import type { Follower } from '../follow/follower.ts';

/** Projects the audit view straight from the log: always without Kafka, and for a rebuild. */
export function auditFollower(kind: 'audit' | 'audit-rebuild', store: Store): Follower {
  return {
    kind,
    pageSize: 500,
    restMs: 250,
    concurrency: 2,
    smallTurns: 100,
    turnsPerSecond: 300,
    maxPauseSeconds: 5,
    async handle(entries, { tenantId }) {
      await store.auditProjection.project(
        tenantId,
        entries.map(({ body }) => body),
      );
      return undefined;
    },
  };
}
