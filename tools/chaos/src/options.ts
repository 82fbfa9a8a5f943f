import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { BREAKS, type BreakName } from './faults/breaks.ts';
import { FAULT_KINDS, type FaultKind } from './faults/faults.ts';
import type { ScheduleOptions } from './faults/schedule.ts';

export interface Options extends ScheduleOptions {
  /** The least that must be granted or refused. */
  readonly exchanges: number;
  readonly rate: number;
  readonly minutes: number;
  /** How many seconds the cluster may take to serve again. */
  readonly patience: number;
  readonly breaks: readonly BreakName[];
}

export const USAGE = `Usage: npm run chaos -- [options]
  --seed N        of the fault schedule and the load's choices (random)
  --faults N      how many must land (300)
  --exchanges N   how many must be decided (300000)
  --short         each kind of fault once and briefly, over 2000 exchanges
  --only KIND     of ${FAULT_KINDS.join(', ')}
  --skip KIND     leaves a kind out
  --break NAME    of ${Object.keys(BREAKS).join(', ')}
  --rate N        the most operations that start in a second (120, or 300 with --short)
  --minutes N     the time bound (180)
  --patience N    seconds within which service must be back (120)
--only, --skip and --break may be repeated.`;

/** Throws a sentence for arguments that make no sense. */
export function readOptions(args: string[]): Options {
  const [one, many] = [{ type: 'string' }, { type: 'string', multiple: true }] as const;
  const numbers = { seed: one, faults: one, exchanges: one, rate: one, minutes: one, patience: one };
  const { values } = parseArgs({
    args,
    options: { ...numbers, short: { type: 'boolean' }, only: many, skip: many, break: many },
  });
  const whole = (name: keyof typeof numbers, fallback: number, least: number, most: number = 1e9): number => {
    const value = Number(values[name] ?? fallback);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new Error(`--${name} takes a whole number from ${least} to ${most}.`);
  };

  const breaks = among('break', values.break, Object.keys(BREAKS) as BreakName[]) ?? [];
  // A broken promise shows without faults, except for service that does not come back from one.
  const needed: FaultKind[] = breaks.includes('service') ? ['cut-connections'] : [];
  const skipped = among('skip', values.skip, FAULT_KINDS) ?? [];
  const kinds = (among('only', values.only, FAULT_KINDS) ?? (breaks.length > 0 ? needed : FAULT_KINDS)).filter(
    (kind) => !skipped.includes(kind),
  );
  if (kinds.length === 0 && breaks.length === 0) throw new Error('--skip leaves no kind of fault.');
  const short = values.short ?? breaks.length > 0;
  return {
    seed: whole('seed', randomInt(1e6), 0),
    faults: whole('faults', short ? kinds.length : 300, 0),
    exchanges: whole('exchanges', breaks.length > 0 ? 1000 : short ? 2000 : 300_000, 1),
    rate: whole('rate', short ? 300 : 120, 1),
    minutes: whole('minutes', 180, 1, 1440),
    patience: whole('patience', 120, 1),
    kinds: kinds.length > 0 ? kinds : ['kill'],
    short,
    breaks,
  };
}

function among<Name extends string>(flag: string, given: string[] | undefined, names: Name[]): Name[] | undefined {
  const unknown = given?.find((name) => !names.includes(name as Name));
  if (unknown !== undefined) throw new Error(`--${flag} does not know "${unknown}".`);
  return given && ([...new Set(given)] as Name[]);
}
