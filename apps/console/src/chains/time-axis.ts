/** A stretch in which nothing happened, drawn narrow. */
interface Fold {
  /** Its edges on the axis. */
  readonly from: number;
  readonly to: number;
  readonly ms: number;
}

/** Places times, in milliseconds from the chain's start, on an axis from 0 to 1. */
export interface TimeAxis {
  readonly folds: readonly Fold[];
  readonly placeOf: (ms: number) => number;
  readonly timeAt: (place: number) => number;
}

const MIN_IDLE_MS = 1000;
const MAX_FOLDS = 12;
const FOLD_WIDTH = 0.05;
/** The least time that is drawn for a burst of events, so that a lone event has room beside it. */
const MIN_BURST_MS = 4;

/** The least length of a gap that is idle. Each idle gap is longer than all the other gaps together. */
function idleLength(gaps: readonly number[]): number {
  let [rest, least] = [gaps.reduce((sum, gap) => sum + gap, 0), Infinity];
  for (const gap of gaps.toSorted((a, b) => b - a).slice(0, MAX_FOLDS)) {
    rest -= gap;
    if (gap >= MIN_IDLE_MS && gap > rest) least = gap;
  }
  return least;
}

/** Reads `to` at the point where `from` has `value`. Both rise. */
function interpolate(from: readonly number[], to: readonly number[], value: number): number {
  const next = from.findIndex((each, index) => index > 0 && each >= value);
  const end = next < 0 ? from.length - 1 : next;
  const [a = 0, b = 0, c = 0, d = 0] = [from[end - 1], from[end], to[end - 1], to[end]];
  return b > a ? c + ((d - c) * (value - a)) / (b - a) : c;
}

export function timeAxisOf(offsets: readonly number[], folding: boolean): TimeAxis {
  const times = [...new Set([0, ...offsets])].sort((a, b) => a - b);
  const idle = folding ? idleLength(times.slice(1).map((time, index) => time - (times[index] as number))) : Infinity;
  const bursts: { start: number; end: number }[] = [];
  for (const time of times) {
    const last = bursts.at(-1);
    if (last && time - last.end < idle) last.end = time;
    else bursts.push({ start: time, end: time });
  }
  for (const burst of bursts) burst.end = Math.max(burst.end, burst.start + MIN_BURST_MS);

  const active = bursts.reduce((sum, { start, end }) => sum + end - start, 0);
  const perMs = (1 - FOLD_WIDTH * (bursts.length - 1)) / active;
  const [moments, places, folds] = [[] as number[], [] as number[], [] as Fold[]];
  for (const { start, end } of bursts) {
    const [before, edge] = [moments.at(-1), places.at(-1) ?? 0];
    const place = before === undefined ? 0 : edge + FOLD_WIDTH;
    if (before !== undefined) folds.push({ from: edge, to: place, ms: start - before });
    moments.push(start, end);
    places.push(place, place + (end - start) * perMs);
  }
  return {
    folds,
    placeOf: (ms) => interpolate(moments, places, ms),
    timeAt: (place) => interpolate(places, moments, place),
  };
}

const UNITS = [
  ['d', 86_400_000, 2],
  ['h', 3_600_000, 2],
  ['min', 60_000, 2],
  ['s', 1000, 1],
] as const;

/** With as many decimals as it takes to tell times apart that differ by `grain`, and a second unit if three are too few. */
export function formatOffset(ms: number, grain: number = ms / 10): string {
  const [unit, length] = UNITS.find(([, each, least]) => ms >= each * least) ?? ['ms', 1];
  if (unit !== 's' && unit !== 'ms' && grain * 1000 < length) {
    const [whole, rest] = [`${Math.floor(ms / length).toLocaleString()} ${unit}`, ms % length];
    return rest < grain ? whole : `${whole} ${formatOffset(rest, grain)}`;
  }
  const decimals = unit === 'ms' ? 0 : Math.min(Math.max(Math.ceil(Math.log10(length / grain)), 0), 3);
  return `${Number((ms / length).toFixed(decimals)).toLocaleString()} ${unit}`;
}
