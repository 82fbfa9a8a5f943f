import { randomUUID } from 'node:crypto';
import {
  formatSequence,
  revisesTenant,
  toTimestamp,
  type Correlation,
  type EventDraft,
  type Facts,
  type Logged,
  type Timestamp,
} from '@onward/domain';
import type { Instant } from '@onward/protocol';
import type pg from 'pg';
import type { Statement } from '../database/database.ts';
import { EnvelopeProjection } from '../views/envelope-projection.ts';
import { SpentIdentifiers } from './spent.ts';
import { underTenantLock } from './transaction.ts';
import { STALE, type Effects, type Write } from './write.ts';

export interface CommittedBatch {
  /** One for each write, in order. */
  readonly outcomes: readonly PromiseSettledResult<unknown>[];
  readonly events: readonly Logged[];
}

/** Commits the writes in one transaction. Each sees the effects of those before it. */
export async function commitBatch(
  writers: pg.Pool,
  tenantId: string,
  writes: readonly Write<unknown>[],
  clock: () => Instant,
): Promise<CommittedBatch> {
  const outcomes: PromiseSettledResult<unknown>[] = [];
  const events: Logged[] = [];

  await underTenantLock(writers, tenantId, async (transaction) => {
    const spent = new SpentIdentifiers(transaction);
    const view = new EnvelopeProjection(transaction);
    const reads = writes.flatMap((write) => write.reads ?? []);
    const [head] = await Promise.all([
      transaction.head,
      spent.load(reads.flatMap(({ singleUses = [] }) => singleUses)),
      view.loadChains(reads.flatMap(({ chainId, chainIds = [] }) => chainId ?? chainIds)),
      view.standings.load(reads.flatMap(({ standings = [] }) => standings)),
      view.loadBranches(
        reads.flatMap(({ chainId, branches = [] }) => (chainId ? branches.map((branch) => ({ chainId, branch })) : [])),
      ),
    ]);
    const facts: Facts = {
      prunedBefore: head.prunedBefore,
      isSpent: (use) => spent.has(use),
      standingOf: view.standings.of,
      progressOf: (chainId) => view.progressOf(chainId),
      latestHop: (chainId, branch) => view.latestHop(chainId, branch),
    };

    const time = toTimestamp(clock());
    const statements: Statement[] = [];
    let { sequence, revision } = head;
    for (const write of writes) {
      let effects: Effects<unknown>;
      try {
        effects = (write.revision ?? revision) === revision ? write.settle(facts) : { result: STALE, events: [] };
      } catch (reason) {
        outcomes.push({ status: 'rejected', reason });
        continue;
      }
      for (const draft of effects.events) {
        const event = toCloudEvent(draft, tenantId, ++sequence, time, write.correlation);
        if (revisesTenant(draft)) revision = sequence;
        view.apply(event);
        events.push(event);
      }
      for (const use of effects.spend ?? []) spent.add(use);
      statements.push(...(effects.statements ?? []));
      outcomes.push({ status: 'fulfilled', value: effects.result });
    }

    if (events.length === 0) return [...spent.statements(), ...statements];
    return [
      appendEvents(tenantId, head.sequence, events),
      ...spent.statements(),
      ...(await view.statements()),
      ...statements,
      {
        text: 'UPDATE tenants SET head_sequence = $2, revision = $3 WHERE id = $1',
        values: [tenantId, sequence, revision],
      },
    ];
  });
  return { outcomes, events };
}

function toCloudEvent(
  draft: EventDraft,
  tenantId: string,
  sequence: number,
  time: Timestamp,
  correlation: Correlation,
): Logged {
  return {
    specversion: '1.0',
    id: randomUUID(),
    source: `/t/${tenantId}`,
    type: draft.type,
    subject: draft.subject,
    time,
    sequence: formatSequence(sequence),
    requestid: correlation.requestid,
    traceparent: correlation.traceparent,
    datacontenttype: 'application/json',
    data: draft.data,
  } as Logged;
}

/** JSON text holds no line break, so one can part the bodies. That spares escaping them for an array literal. */
function appendEvents(tenantId: string, after: number, events: readonly Logged[]): Statement {
  return {
    text: `INSERT INTO events (tenant_id, sequence, chain_id, body)
           SELECT $1, $2::bigint + place, chain_id, body
           FROM ROWS FROM (unnest($3::text[]), string_to_table($4, E'\\n')) WITH ORDINALITY AS batch (chain_id, body, place)`,
    values: [
      tenantId,
      after,
      events.map(({ subject }) => subject ?? null),
      events.map((event) => JSON.stringify(event)).join('\n'),
    ],
  };
}
