import { compare } from './check/check.ts';
import { checkCoverage } from './check/coverage.ts';
import { countSharedTransactions, readRecords, readTopic } from './check/read-records.ts';
import type { Records } from './check/records.ts';
import type { Violation } from './check/violation.ts';
import { NEIGHBOURS, withCluster } from './cluster/cluster.ts';
import type { Node } from './cluster/node.ts';
import { followersReach, headOf } from './cluster/progress.ts';
import { BREAKS } from './faults/breaks.ts';
import { serviceFrom, type Scene } from './faults/scene.ts';
import { inject, planFaults, type Landed } from './faults/schedule.ts';
import { Client } from './load/client.ts';
import type { History } from './load/history.ts';
import { Load } from './load/load.ts';
import type { Options } from './options.ts';
import { Patience, Stalled } from './patience.ts';

/** After so many faults the followers must catch up, so that a later restart cannot hide one that is stuck. */
const CATCH_UP_EVERY = 10;

/** The rate of each neighbour, as a part of the main tenant's. */
const NEIGHBOUR_SHARE = 1 / 15;

export interface Outcome {
  readonly faults: readonly Landed[];
  readonly history: History;
  readonly records: Records;
  readonly neighbours: { readonly exchanges: number; readonly sharedTransactions: number };
  readonly violations: readonly Violation[];
}

export interface Observer {
  /** Ends the run with no outcome. */
  readonly interrupt?: AbortSignal;
  readonly onFault?: (fault: Landed, number: number, exchanges: number) => void;
}

/** Loads a cluster, injects the faults, and checks what came of it. */
export function runChaos(options: Options, { interrupt, onFault }: Observer = {}): Promise<Outcome> {
  const interrupted = interrupt ?? new AbortController().signal;
  const patience = new Patience(options.patience, interrupted);
  // Start-up is owed no speed, however little patience there is for recovery.
  return withCluster(new Patience(options.minutes * 60, interrupted), async (cluster) => {
    const load = new Load(cluster.nodes, new Client(options.minutes * 60), options.seed);
    const neighbours = (options.breaks.length > 0 ? [] : NEIGHBOURS).map(
      (name, index) => new Load(cluster.nodes, new Client(options.minutes * 60, name), options.seed + 1 + index),
    );
    const loads = [load, ...neighbours];
    const scene = { ...cluster, load, patience };
    const [faults, violations]: [Landed[], Violation[]] = [[], []];
    const timeBound = AbortSignal.timeout(options.minutes * 60_000);
    const note = (error: unknown): void => {
      if (error instanceof Stalled) violations.push({ check: 'service', sentence: error.message });
      else if (timeBound.aborted && error === timeBound.reason) {
        violations.push({ check: 'coverage', sentence: `Out of time, with ${faults.length} faults landed.` });
      } else throw error;
    };

    try {
      for (const each of loads) await each.prepare();
      for (const name of options.breaks) await BREAKS[name](cluster);
      const kept: string[] = [];
      const bounded = new Patience(options.patience, AbortSignal.any([interrupted, timeBound]));
      for (const each of loads) each.start(options.rate * (each === load ? 1 : NEIGHBOUR_SHARE));
      await strike(options, { ...scene, patience: bounded }, kept, (fault) => {
        faults.push(fault);
        onFault?.(fault, faults.length, load.exchanges.decided);
      }).catch(note);
      await Promise.all(loads.map((each) => settle({ ...scene, load: each }, violations.length > 0).catch(note)));
      for (const { failure } of loads) if (failure) throw failure as Error;

      const heads = await Promise.all(loads.map(({ client }) => headOf(cluster.postgres, client.tenant)));
      for (const [index, { client }] of loads.entries())
        if (violations.length === 0)
          await followersReach(heads[index] as number, cluster.postgres, patience, client.tenant).catch(note);
      const reading = { ...scene, patience: new Patience(options.minutes * 60, interrupted) };
      const topic = await readTopic(reading);
      const records = await readRecords(reading, heads[0] as number, topic, kept.at(-1));
      for (const [index, each] of neighbours.entries()) {
        const theirs = await readRecords({ ...reading, load: each }, heads[index + 1] as number, topic);
        for (const { check, sentence } of compare(each.history, theirs))
          violations.push({ check, sentence: `In ${each.client.tenant}: ${sentence}` });
      }
      const sharedTransactions = await countSharedTransactions(cluster.postgres);
      if (sharedTransactions === 0 && !options.short)
        violations.push({ check: 'coverage', sentence: 'No two tenants shared a transaction.' });
      const exchanges = neighbours.reduce((sum, each) => sum + each.exchanges.decided, 0);
      for (const { name, crashes } of cluster.nodes) {
        for (const output of crashes)
          violations.push({ check: 'service', sentence: `${name} ended by itself: ${output}` });
      }
      for (const sentence of checkCoverage(load.history, options.exchanges))
        violations.push({ check: 'coverage', sentence });
      return {
        faults,
        history: load.history,
        records,
        neighbours: { exchanges, sharedTransactions },
        violations: violations.concat(compare(load.history, records)),
      };
    } finally {
      await Promise.all(loads.map(abandon));
    }
  });
}

/** Spreads the faults evenly over the exchanges, and goes on until every promise has been tried. */
async function strike(
  options: Options,
  scene: Scene,
  kept: string[],
  onLanded: (fault: Landed) => void,
): Promise<void> {
  const { load, nodes, postgres, patience } = scene;
  const loadUntil = (done: () => boolean, everyMs?: number): Promise<boolean> =>
    patience.within(Infinity, () => load.failure !== undefined || done(), everyMs);
  const covered = (exchanges: number): boolean => checkCoverage(load.history, exchanges).next().done === true;

  // Service that is broken on purpose ends the run at its first fault, so the other promises are tried before.
  if (options.breaks.length > 0) await loadUntil(() => covered(0), 250);

  const plan = planFaults(options);
  for (const [index, planned] of plan.entries()) {
    await loadUntil(() => load.exchanges.decided >= (options.exchanges * index) / plan.length);
    const node = nodes[planned.node] as Node;
    const { checkpoint } = (await load.client.admin<{ checkpoint: string }>(node, 'GET', '/checkpoint')).body;
    if (checkpoint) kept.push(checkpoint);
    await inject(planned, scene, onLanded);
    if ((index + 1) % CATCH_UP_EVERY === 0 && !options.short)
      await followersReach(await headOf(postgres), postgres, patience);
  }
  await loadUntil(() => load.exchanges.decided >= options.exchanges && covered(options.exchanges), 250);
  if (plan.length > 0) await serviceFrom(nodes, 'at the end', scene);
}

/** Stops the load. After a run that was cut short, a fault may still be in effect, and is lifted for the checker. */
async function settle({ load, nodes, patience }: Scene, cutShort: boolean): Promise<void> {
  let stopped = false;
  void load.stop().then(() => (stopped = true));
  if (cutShort) {
    for (const { proxy } of nodes) proxy.restore();
    for (const node of nodes) node.thaw();
  }
  await patience.until('the last answers', () => stopped).finally(() => abandon(load));
}

function abandon(load: Load): Promise<void> {
  const closing = setInterval(() => load.client.close(), 50);
  return load.stop().finally(() => {
    clearInterval(closing);
    load.client.close();
  });
}
