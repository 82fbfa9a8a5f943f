import type { Logged } from '@onward/domain';
import type { Instant } from '@onward/protocol';
import pg from 'pg';
import { StoreUnavailable } from '../database/database.ts';
import { commitBatch } from './batch.ts';
import type { STALE, Write } from './write.ts';

const MAX_BATCH = 500;
const MAX_WAITING = 4000;

/** Too many writes are waiting for the tenant's lock. */
export class Overloaded extends Error {}

export type CommitListener = (tenantId: string, events: readonly Logged[]) => void;

interface Waiting {
  readonly write: Write<unknown>;
  readonly resolve: (result: unknown) => void;
  readonly reject: (reason: unknown) => void;
}

/** Gathers each tenant's writes into batches. A batch is whatever came to wait while the one before it committed. */
export class Committer {
  private readonly queues = new Map<string, Waiting[]>();
  private readonly draining = new Set<Promise<void>>();
  private readonly listeners: CommitListener[] = [];

  constructor(
    private readonly writers: pg.Pool,
    private readonly clock: () => Instant,
  ) {}

  /** Resolves only once the write is durable. After a rejection it may or may not be. */
  commit<Result>(tenantId: string, write: Write<Result>): Promise<Result | typeof STALE> {
    return new Promise((resolve, reject) => {
      const waiting = { write, resolve: resolve as (result: unknown) => void, reject };
      const queue = this.queues.get(tenantId);
      if (queue) {
        if (write.urgent) queue.unshift(waiting);
        else if (queue.length < MAX_WAITING) queue.push(waiting);
        else reject(new Overloaded());
        return;
      }
      const drained = this.drain(tenantId, [waiting]).finally(() => this.draining.delete(drained));
      this.draining.add(drained);
    });
  }

  /** Listeners hear of this node's commits only. */
  onCommit(listener: CommitListener): void {
    this.listeners.push(listener);
  }

  async idle(): Promise<void> {
    while (this.draining.size > 0) await Promise.all(this.draining);
  }

  private async drain(tenantId: string, queue: Waiting[]): Promise<void> {
    this.queues.set(tenantId, queue);
    while (queue.length > 0) await this.run(tenantId, queue.splice(0, MAX_BATCH));
    this.queues.delete(tenantId);
  }

  private async run(tenantId: string, batch: readonly Waiting[]): Promise<void> {
    try {
      const { outcomes, events } = await commitBatch(
        this.writers,
        tenantId,
        batch.map(({ write }) => write),
        this.clock,
      );
      outcomes.forEach((outcome, index) => {
        if (outcome.status === 'fulfilled') batch[index]?.resolve(outcome.value);
        else batch[index]?.reject(outcome.reason);
      });
      if (events.length > 0) for (const listener of this.listeners) queueMicrotask(() => listener(tenantId, events));
    } catch (error) {
      if (batch.length === 1 || !isFaultOfContent(error)) {
        for (const { reject } of batch) reject(error);
        return;
      }
      // Nothing was committed, and some write is to blame. Halving finds it and lets its neighbours through.
      const half = Math.ceil(batch.length / 2);
      await this.run(tenantId, batch.slice(0, half));
      await this.run(tenantId, batch.slice(half));
    }
  }
}

/** SQLSTATE classes: data exception, integrity violation, malformed statement, limit exceeded. */
const CONTENT_FAULT = /^(22|23|42|54)/;

function isFaultOfContent(error: unknown): boolean {
  if (!(error instanceof StoreUnavailable)) return true;
  return error.cause instanceof pg.DatabaseError && CONTENT_FAULT.test(error.cause.code ?? '');
}
