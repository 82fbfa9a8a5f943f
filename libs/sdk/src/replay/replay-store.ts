import { ExpiringMap, type MemoryOptions } from './expiring-map.ts';

/** Remembers identifiers that may be used once. All nodes of one server must share one store. */
export interface ReplayStore {
  /**
   * Atomically records `id` until the given second, and says whether it was new.
   * Must reject if it cannot be sure: the request is then answered with a 503.
   */
  spend(id: string, until: number): Promise<boolean>;
}

/** For a single process. Once full it refuses new identifiers until old ones expire. */
export class MemoryReplayStore implements ReplayStore {
  readonly #spent: ExpiringMap<true>;

  constructor(options: MemoryOptions = {}) {
    this.#spent = new ExpiringMap(options);
  }

  async spend(id: string, until: number): Promise<boolean> {
    if (this.#spent.get(id)) return false;
    this.#spent.set(id, true, until);
    return true;
  }
}
