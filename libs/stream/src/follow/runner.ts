import { type CursorKey, type Lease, type Store } from '@onward/store';
import { DeliveryFailure, lastOf, type Follower } from './follower.ts';

export type FailureListener = (key: CursorKey, error: unknown) => void;

/** Runs one follower on this node. Cursors take turns, a page each, so that one backlog does not hold up the others. */
export class Runner {
  private readonly wanted = new Map<string, CursorKey>();
  private readonly running = new Map<string, Promise<void>>();
  private readonly resting = new Map<string, NodeJS.Timeout>();
  private stopped = false;

  constructor(
    readonly follower: Follower,
    private readonly store: Store,
    /** Hears of the first failure in a row. */
    private readonly onFailure: FailureListener,
  ) {}

  /** There may be work for this cursor. With `now`, its rest is cut short. */
  wake(tenantId: string, name: string = '', now: boolean = false): void {
    const id = `${tenantId} ${name}`;
    this.wanted.set(id, { tenantId, kind: this.follower.kind, name });
    if (now) this.endRest(id);
    else if (!this.running.has(id) && !this.resting.has(id)) this.startTurns();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all(this.running.values());
    for (const timer of this.resting.values()) clearTimeout(timer);
  }

  private endRest(id: string): void {
    clearTimeout(this.resting.get(id));
    this.resting.delete(id);
    this.startTurns();
  }

  private startTurns(): void {
    for (const [id, key] of this.wanted) {
      if (this.stopped || this.running.size >= this.follower.concurrency) return;
      if (this.running.has(id) || this.resting.has(id)) continue;
      this.wanted.delete(id);
      // If the database is out of reach, the cursor stays due, and the next sweep wakes it.
      const turn = this.turn(key).catch(() => 'idle' as const);
      this.running.set(
        id,
        turn.then((state) => {
          this.running.delete(id);
          if (state === 'behind') this.wanted.set(id, key);
          if (state === 'caught-up')
            this.resting.set(id, setTimeout(() => this.endRest(id), this.follower.restMs).unref());
          this.startTurns();
        }),
      );
    }
  }

  private async turn(key: CursorKey): Promise<'idle' | 'behind' | 'caught-up'> {
    const { cursors } = this.store;
    const lease = await cursors.claim(key);
    if (!lease) return 'idle';
    try {
      return await cursors.holding(lease, this.handlePage(lease));
    } catch (error) {
      if (lease.failures === 0 && !this.stopped) this.onFailure(key, error);
      const pause = Math.min(2 ** lease.failures, this.follower.maxPauseSeconds) * (0.75 + Math.random() / 4);
      await cursors.fail(
        lease,
        error instanceof DeliveryFailure ? error.message : "It failed. The server's log has the cause.",
        pause,
      );
      return 'idle';
    }
  }

  private async handlePage(lease: Lease): Promise<'behind' | 'caught-up'> {
    const { items, next } = await this.store.log.read(lease.tenantId, {
      cursor: lease.sequence,
      limit: this.follower.pageSize,
    });
    if (items.length === 0 || lastOf(items) !== lease.sequence + items.length) {
      throw new DeliveryFailure(`The log has a gap after sequence ${lease.sequence}. Run: onward audit verify`);
    }
    const done = (await this.follower.handle(items, lease)) ?? lastOf(items);
    await this.store.cursors.advance(lease, done);
    return next !== null || done < lastOf(items) ? 'behind' : 'caught-up';
  }
}
