import type { Consumer, EachBatchPayload } from 'kafkajs';
import { backoff, pause } from '../follow/backoff.ts';
import { requireAcl } from './acls.ts';
import { connectToCluster } from './cluster.ts';
import { explain, missingAclIn, rootCause } from './failure.ts';
import { BRIEF_RETRY, Link } from './link.ts';
import { ensureTopics } from './topics.ts';
import type { BatchHandler, Received, KafkaSettings, Warn } from './types.ts';

/** A dead member's partitions move after one session and one heartbeat. */
const SESSION_MS = 8000;
const HEARTBEAT_MS = 1000;
/** Adds no latency, for a fetch returns with the first message. It bounds the wait to leave the group. */
const FETCH_WAIT_MS = 500;
const LEAVE_MS = 1500;
const LONGEST_PAUSE_MS = 3000;

/** What a cluster answers for a moment after it creates a topic, its own topic of offsets included. */
const SETTLING = /UNKNOWN_TOPIC|leader|coordinator|fetch failed/i;
const SETTLING_FAILURES = 5;

export interface Subscription {
  readonly topic: string;
  readonly groupId: string;
  readonly handle: BatchHandler;
}

/** One member of a consumer group. It replaces its consumer after any crash, which kafkajs does only after some. */
export class Follower {
  private failures = 0;
  private cannotRead?: string;
  private cannotHandle?: string;

  constructor(
    private readonly settings: KafkaSettings,
    private readonly subscription: Subscription,
    private readonly warn: Warn,
    private readonly closed: AbortSignal,
  ) {}

  /** Why it makes no progress, while it makes none. It names no address. */
  get trouble(): string | undefined {
    return this.cannotRead ?? this.cannotHandle;
  }

  /** Resolves once the client is closed and the group is left. */
  async run(): Promise<void> {
    while (!this.closed.aborted) {
      try {
        await this.serve();
      } catch (error) {
        const cause = explain(error);
        if (this.failures >= SETTLING_FAILURES || !SETTLING.test(cause)) {
          this.warn(`Cannot follow ${this.subscription.topic} on Kafka, and will keep trying: ${cause}.`);
          this.cannotRead = missingAclIn(error) ?? "Kafka cannot be read. The server's log has the cause.";
        }
        await pause(backoff(this.failures++, 50, LONGEST_PAUSE_MS), this.closed);
      }
    }
  }

  /** One consumer's life: rejects when it crashes, resolves when the client closes or the clock is set back. */
  private async serve(): Promise<void> {
    const link = new Link(this.settings);
    const consumer = link.client.consumer({
      groupId: this.subscription.groupId,
      allowAutoTopicCreation: false,
      sessionTimeout: SESSION_MS,
      heartbeatInterval: HEARTBEAT_MS,
      maxWaitTimeInMs: FETCH_WAIT_MS,
      retry: { ...BRIEF_RETRY, retries: 4, restartOnFailure: () => Promise.resolve(false) },
    });
    const over = new AbortController();
    const end = (): void => over.abort();
    this.closed.addEventListener('abort', end);
    try {
      await new Promise<void>((resolve, reject) => {
        over.signal.addEventListener('abort', () => resolve());
        consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
        consumer.on(consumer.events.HEARTBEAT, () => (this.failures = 0));
        consumer.on(consumer.events.FETCH, () => (this.cannotRead = undefined));
        onFailedFetch(consumer, reject);
        onClockSetBack(consumer, over.signal, resolve);
        this.join(link, consumer, over.signal).catch(reject);
      });
    } finally {
      this.closed.removeEventListener('abort', end);
      end();
      // Leaving hands the partitions over at once. If that fails, they move when the session ends.
      await link.watch(consumer.disconnect(), LEAVE_MS).catch(() => undefined);
      link.cut();
    }
  }

  private async join(link: Link, consumer: Consumer, over: AbortSignal): Promise<void> {
    await ensureTopics(link.client, this.settings, this.warn);
    // kafkajs would only say that it has found no coordinator.
    const cluster = await connectToCluster(link.client);
    await requireAcl(cluster, { resource: 'group', name: this.subscription.groupId, operation: 'Read' });
    await cluster.disconnect();
    await consumer.connect();
    await consumer.subscribe({ topic: this.subscription.topic, fromBeginning: true });
    over.throwIfAborted();
    await consumer.run({ eachBatchAutoResolve: false, eachBatch: (payload) => this.deliver(payload, over) });
  }

  /** Delivers a batch until the handler takes it. Retrying in place spares the group a rebalance for each failure. */
  private async deliver({ batch, heartbeat, resolveOffset }: EachBatchPayload, over: AbortSignal): Promise<void> {
    // Keeps a slow handler's place in the group. A failure here shows again at the next awaited heartbeat.
    const pulse = setInterval(() => void heartbeat().catch(() => undefined), HEARTBEAT_MS);
    const stopPulse = (): void => clearInterval(pulse);
    over.addEventListener('abort', stopPulse);
    try {
      for (let failures = 0; !over.aborted; failures++) {
        if (await this.tryToHandle(batch.messages)) return resolveOffset(batch.lastOffset());
        this.cannotHandle = "A batch from Kafka was not handled. The server's log has the cause.";
        await pause(backoff(failures, 50, LONGEST_PAUSE_MS), over);
        // Throws when the group rebalances, and the batch goes to the partition's next owner.
        await heartbeat();
      }
    } finally {
      over.removeEventListener('abort', stopPulse);
      stopPulse();
      this.cannotHandle = undefined;
    }
  }

  private async tryToHandle(messages: readonly Received[]): Promise<boolean> {
    try {
      await this.subscription.handle(messages);
      return true;
    } catch (error) {
      // A handler's message may quote the events or a connection string, so only the kind of error is named.
      const { name, code } = rootCause(error);
      this.warn(`A batch from ${this.subscription.topic} was not handled, and will come again (${code ?? name}).`);
      return false;
    }
  }
}

/**
 * After a failed fetch kafkajs carries on from the offsets in its memory. If the topic was deleted and created anew,
 * that skips its first messages. A new consumer asks the broker, which forgets a deleted topic's offsets.
 */
function onFailedFetch(consumer: Consumer, listener: (error: Error) => void): void {
  const unanswered = new Set<number>();
  consumer.on(consumer.events.FETCH, ({ payload }) => unanswered.delete(payload.nodeId));
  consumer.on(consumer.events.FETCH_START, ({ payload }) => {
    if (unanswered.has(payload.nodeId)) listener(new Error('A fetch failed'));
    unanswered.add(payload.nodeId);
  });
}

/**
 * kafkajs times everything by the wall clock. Once that is set back, it sends no heartbeat until the clock has caught
 * up. Its commits keep it in the group, but it hears of no rebalance, so each one stops the other members for a minute.
 */
function onClockSetBack(consumer: Consumer, over: AbortSignal, listener: () => void): void {
  let greatestLead = -Infinity;
  const compare = (): void => {
    const lead = Date.now() - performance.now();
    greatestLead = Math.max(greatestLead, lead);
    if (greatestLead - lead > HEARTBEAT_MS) listener();
  };
  compare();
  consumer.on(consumer.events.HEARTBEAT, compare);
  const timer = setInterval(compare, HEARTBEAT_MS);
  over.addEventListener('abort', () => clearInterval(timer));
}
