import { kafkaUnavailable } from '@onward/testkit';
import { describe, expect, test } from 'vitest';
import { FAULT_KINDS } from '../src/faults/faults.ts';
import { readOptions } from '../src/options.ts';
import { report } from '../src/report.ts';
import { runChaos } from '../src/run.ts';

const run = (args) => runChaos(readOptions(`--seed 1 --minutes 15 ${args}`.split(' ')));

describe.skipIf(kafkaUnavailable())('a run with Kafka', { timeout: 1_200_000 }, () => {
  test('has every kind of fault, and no violation', async () => {
    const outcome = await run('--short');
    expect(outcome.violations.slice(0, 10), report(outcome)).toEqual([]);
    expect(outcome.faults.map(({ kind }) => kind).sort()).toEqual(FAULT_KINDS.toSorted());
  });

  // Withdrawals are broken by hiding config changes, and an envelope shows only after one. So it takes two runs.
  test.for([
    [['event', 'single-use', 'revocation', 'envelope', 'envelope-view', 'audit-view'], ''],
    [['withdrawal', 'gap', 'service'], ' --patience 3'],
  ])('notices when these are broken: %j', async ([broken, more]) => {
    const outcome = await run(broken.map((name) => `--break ${name}`).join(' ') + more);
    for (const name of broken) expect(report(outcome)).toContain(`VIOLATED ${name}:`);
  });
});
