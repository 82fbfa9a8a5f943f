import cluster from 'node:cluster';
import { UnusableDatabase } from '@onward/store';
import { AggregatorRegistry, type Registry } from 'prom-client';
import { Problem } from '../http/problem.ts';
import type { Serving } from '../node/serving.ts';
import { InvalidSettings, type Settings } from '../settings/settings.ts';
import type { ToPrimary, ToWorker } from './messages.ts';

/** Starts a server in this process. */
export type StartServer = (settings: Settings, options: { shareMetrics: typeof shareMetrics }) => Promise<Serving>;

const tell = (message: ToPrimary): unknown => cluster.worker?.send(message);

/** One of the processes that `startWorkers` runs. It ends at once if the primary does. */
export async function startWorker(settings: Settings, start: StartServer): Promise<Serving> {
  new AggregatorRegistry(); // This makes the process answer the primary's scrapes.
  const leave = (): void => void cluster.worker?.disconnect();
  try {
    const server = await start(settings, { shareMetrics });
    tell({ onward: 'ready' });
    // No replacement could serve either, so the primary stops every worker, and says why once for all.
    void server.givenUp?.then((why) => tell({ onward: 'givenUp', why }));
    return { announceShutdown: () => server.announceShutdown(), stop: () => server.stop().finally(leave) };
  } catch (error) {
    if (!(error instanceof InvalidSettings || error instanceof UnusableDatabase)) throw error;
    // The primary says it once for all, and starts another if this was a replacement.
    tell({ onward: 'failed', why: error.message });
    leave();
    // It gives up with no reason of its own, so that the command ends.
    return { givenUp: Promise.resolve(''), announceShutdown: () => undefined, stop: async () => undefined };
  }
}

/** Gives a scrape that adds up all the workers' metrics. */
function shareMetrics(registry: Registry): () => Promise<string> {
  AggregatorRegistry.setRegistries(registry);
  let scrape: { answer: Promise<string>; settle?: (text?: string) => void } | undefined;
  process.on('message', (message: ToWorker) => message.onward === 'metrics' && scrape?.settle?.(message.text));
  return () => {
    if (scrape) return scrape.answer;
    let settle;
    const answer = new Promise<string>((resolve, reject) => {
      settle = (text?: string): void => (text ? resolve(text) : reject(new Problem(503, 'A worker did not answer.')));
    }).finally(() => (scrape = undefined));
    scrape = { answer, settle };
    tell({ onward: 'scrape' });
    return answer;
  };
}
