import { kafkaUnavailable, Signer } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { FAULT_KINDS } from '../src/faults/faults.ts';
import { readOptions } from '../src/options.ts';
import { report } from '../src/report.ts';
import { runChaos } from '../src/run.ts';

test.skipIf(kafkaUnavailable())('a run has every kind of fault, and no violation', { timeout: 900_000 }, async () => {
  Signer.inBulk = true;
  onTestFinished(() => void (Signer.inBulk = false));
  // A low rate leaves the cores to the other tests.
  const outcome = await runChaos(readOptions('--seed 1 --minutes 12 --short --rate 60'.split(' ')));
  expect(outcome.violations.slice(0, 10), report(outcome)).toEqual([]);
  expect(outcome.faults.map(({ kind }) => kind).sort()).toEqual(FAULT_KINDS.toSorted());
});
