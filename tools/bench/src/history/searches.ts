import { randomInt } from 'node:crypto';
import type { SampleTenant } from '@onward/testkit';
import { median, percentile } from '../measure/figures.ts';
import { chainIdOf, EVENTS_EACH, USERS } from './fill.ts';

const REPEATS = 100;

export type SearchTimes = Record<string, { p50: number; p95: number }>;

/** Times first pages of up to 100 events, one request at a time, each for another chain, user, time or request. */
export async function timeSearches({ admin }: SampleTenant, chains: number): Promise<SearchTimes> {
  const user = (): string => `user-${randomInt(USERS)}@acme.example`;
  const searches: Record<string, () => string> = {
    'trail, from the log': () => `/chains/${chainIdOf(randomInt(chains))}/events`,
    'trail, from the view': () => `/audit?chainId=${chainIdOf(randomInt(chains))}`,
    'no filter': () => '/audit',
    user: () => `/audit?user=${user()}`,
    'user and outcome': () => `/audit?user=${user()}&outcome=refused`,
    'client, before a time': () =>
      `/audit?client=travel-service&to=${new Date(Date.now() - randomInt(20 * 86_400_000)).toISOString()}`,
    'a rare reason': () => '/audit?reason=actor_not_permitted',
    'request id': () => `/audit?requestId=request-${randomInt(chains * EVENTS_EACH)}`,
  };
  const rows: SearchTimes = {};
  for (const [name, pathOf] of Object.entries(searches)) {
    const times: number[] = [];
    while (times.length < REPEATS) {
      const [path, sent] = [pathOf(), performance.now()];
      const { items } = await admin.call<{ items: unknown[] }>('GET', path);
      times.push(Math.round(performance.now() - sent));
      if (items.length === 0) throw new Error(`${path} found nothing`);
    }
    rows[name] = { p50: median(times), p95: percentile(times, 95) };
  }
  return rows;
}
