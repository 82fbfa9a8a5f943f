import { createRequire } from 'node:module';
import kafkajs from 'kafkajs';

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(this: RequestQueue): void;
}

// kafkajs 2.2.4 re-arms a 1 ms timer on every connection for ever, even when no request waits. Queueing a request
// arms that timer anyway, so an empty queue can do without. This reaches inside, which is why the version is pinned.
const { prototype } = createRequire(import.meta.url)('kafkajs/src/network/requestQueue') as { prototype: RequestQueue };
const schedule = prototype.scheduleCheckPendingRequests;
prototype.scheduleCheckPendingRequests = function () {
  if (this.pending.length > 0) schedule.call(this);
};

// Node.js cannot detect all of this CommonJS package's names, so they come from its default export.
export const { Kafka: Client, CompressionTypes, Partitioners, PartitionAssigners, logLevel } = kafkajs;
