import { createHash } from 'node:crypto';

/** Choices that follow from a seed. Each `stream` has its own, so that the load's pace cannot change the schedule. */
export class Random {
  private drawn = 0;

  constructor(
    private readonly seed: number,
    private readonly stream: string,
  ) {}

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return createHash('sha256').update(`${this.seed} ${this.stream} ${this.drawn++}`).digest().readUInt32BE() / 2 ** 32;
  }

  chance(share: number): boolean {
    return this.fraction() < share;
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  pick<Item>(items: readonly Item[]): Item | undefined {
    return items[this.between(0, items.length - 1)];
  }

  weighted<Name extends string>(weights: Readonly<Record<Name, number>>): Name {
    const entries = Object.entries(weights) as [Name, number][];
    let rest = this.fraction() * entries.reduce((sum, [, weight]) => sum + weight, 0);
    return (entries.find(([, weight]) => (rest -= weight) < 0) ?? (entries[0] as [Name, number]))[0];
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const placed = items.map((item) => ({ item, place: this.fraction() }));
    return placed.sort((a, b) => a.place - b.place).map(({ item }) => item);
  }
}
