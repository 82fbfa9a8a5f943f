import { expect, test } from 'vitest';
import { FAULT_KINDS } from '../src/faults/faults.ts';
import { planFaults } from '../src/faults/schedule.ts';
import { readOptions } from '../src/options.ts';

const plan = (seed) => planFaults(readOptions(['--seed', seed]));

test('a run is 300 faults and 300,000 exchanges unless told otherwise', () => {
  expect(readOptions([])).toMatchObject({ faults: 300, exchanges: 300_000, breaks: [] });
});

test('the schedule follows from the seed', () => {
  expect(plan('7')).toEqual(plan('7'));
  expect(plan('7')).not.toEqual(plan('8'));
});

test('the schedule has each kind about equally often, some on another node while a fault lasts', () => {
  const faults = plan('7').flatMap((fault) => [fault, fault.overlap ?? []].flat());
  const counts = FAULT_KINDS.map((kind) => faults.filter((fault) => fault.kind === kind).length);
  expect([faults.length, Math.max(...counts) - Math.min(...counts)]).toEqual([300, 1]);
  expect(new Set(faults.flatMap(({ node, overlap }) => (overlap ? overlap.node !== node : [])))).toEqual(
    new Set([true]),
  );
});

test.for(['--faults=-1', '--seed=x', '--exchanges=0', '--break=all', '--only=fire', '--fast'])(
  '%s is refused',
  (arg) => {
    expect(() => readOptions([arg])).toThrow(arg.split('=')[0]);
  },
);
