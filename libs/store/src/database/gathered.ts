/** A run that takes longer is waiting for something, and the next does not wait for it. */
const PATIENCE_MS = 100;

/**
 * Does the work of many callers in one statement. Those who come while one runs share the next,
 * so a lone caller does not wait, and none gets a result that was read before it asked.
 */
export class Gathered<Ask, Answer> {
  private next?: { readonly asks: Ask[]; readonly answers: Promise<readonly Answer[]> };
  private running?: Promise<unknown>;

  /** `run` gives each answer in the place of its ask. */
  constructor(private readonly run: (asks: readonly Ask[]) => Promise<readonly Answer[]>) {}

  async one(ask: Ask): Promise<Answer> {
    const { asks, answers } = (this.next ??= this.open());
    const place = asks.push(ask) - 1;
    return (await answers)[place] as Answer;
  }

  async all(wanted: readonly Ask[]): Promise<Answer[]> {
    if (wanted.length === 0) return [];
    const { asks, answers } = (this.next ??= this.open());
    const first = asks.length;
    for (const ask of wanted) asks.push(ask);
    return (await answers).slice(first, first + wanted.length);
  }

  private open(): NonNullable<Gathered<Ask, Answer>['next']> {
    const asks: Ask[] = [];
    const answers = this.turn().then(() => {
      this.next = undefined;
      const run = this.run(asks);
      const done = (): void => void (this.running === running && (this.running = undefined));
      const running = (this.running = run.then(done, done));
      return run;
    });
    return { asks, answers };
  }

  private turn(): Promise<void> {
    const { running } = this;
    if (!running) return Promise.resolve();
    return new Promise((begin) => {
      const timer = setTimeout(begin, PATIENCE_MS);
      void running.then(() => (clearTimeout(timer), begin()));
    });
  }
}
