import { LRUCache } from 'lru-cache';
import type { Warn } from './types.ts';

const QUIET_MS = 60_000;

/** Passes each sentence on once a minute at most. */
export function withoutRepeats(warn: Warn): Warn {
  const said = new LRUCache<string, true>({ max: 100, ttl: QUIET_MS });
  return (sentence) => {
    if (said.has(sentence)) return;
    said.set(sentence, true);
    warn(sentence);
  };
}
