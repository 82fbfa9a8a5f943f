import { expect, test } from 'vitest';
import { formatOffset, timeAxisOf } from './time-axis.ts';

test('the minute before a revocation is folded, so the hops spread over the axis', () => {
  const offsets = [0, 50, 100, 60_100];
  const { folds, placeOf, timeAt } = timeAxisOf(offsets, true);
  expect(folds).toMatchObject([{ ms: 60_000 }]);
  expect(offsets.map((ms) => Math.round(100 * placeOf(ms)))).toEqual([0, 46, 91, 96]);
  expect(offsets.map((ms) => Math.round(timeAt(placeOf(ms))))).toEqual(offsets);
  expect(timeAxisOf(offsets, false).placeOf(100)).toBeLessThan(0.01);
});

test.each([
  ['one event', [0], 0],
  ['short gaps', [0, 5, 900], 0],
  ['steady traffic', Array.from({ length: 100 }, (_, index) => index * 5000), 0],
  ['bursts a minute and a day apart', [0, 20, 60_000, 60_030, 86_400_000], 2],
  ["a node's clock that is behind", [-30, 0, 5000], 1],
])('%s', (_, offsets, count) => {
  const { folds, placeOf } = timeAxisOf(offsets, true);
  expect(folds).toHaveLength(count);
  expect(offsets.map(placeOf).filter((place) => !(place >= 0 && place <= 1.000001))).toEqual([]);
});

test.each([
  [12.4, undefined, '12 ms'],
  [60_100, undefined, '60 s'],
  [7_300_000, undefined, '2 h'],
  [60_123, 10, `${(60.12).toLocaleString()} s`],
  [1_544_010, 10, `25 min ${(44.01).toLocaleString()} s`],
  [7_380_250, 10, '2 h 3 min 250 ms'],
  [180_000, 10, '3 min'],
])('%d ms at a grain of %s reads %s', (ms, grain, text) => expect(formatOffset(ms, grain)).toBe(text));
