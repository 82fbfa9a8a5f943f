import { setTimeout } from 'node:timers/promises';

/** Something that the cluster owes did not happen within the bound. */
export class Stalled extends Error {}

type Condition = () => boolean | Promise<boolean>;

/** Bounds every wait of a run. `signal` ends them all, when the run is out of time or interrupted. */
export class Patience {
  constructor(
    readonly seconds: number,
    readonly signal: AbortSignal,
  ) {}

  /** Throws `Stalled` unless the condition comes to hold. `what` completes "Waited for". */
  async until(what: string, condition: Condition, everyMs: number = 20): Promise<void> {
    if (!(await this.within(this.seconds, condition, everyMs))) {
      throw new Stalled(`Waited ${this.seconds} s for ${what}.`);
    }
  }

  async within(seconds: number, condition: Condition, everyMs: number = 20): Promise<boolean> {
    const end = performance.now() + seconds * 1000;
    while (!(await condition())) {
      if (performance.now() > end) return false;
      await this.pause(everyMs);
    }
    return true;
  }

  async pause(ms: number): Promise<void> {
    await setTimeout(ms);
    this.signal.throwIfAborted();
  }
}
