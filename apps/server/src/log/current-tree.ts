import { setTimeout } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Store } from '@onward/store';
import type { TiledTree } from '@onward/stream/proof';
import { Problem } from '../http/problem.ts';
import { Streams } from '../streams/streams.ts';

const [WAIT_MS, MAX_WAITS] = [25, 600];

@Injectable()
export class CurrentTree {
  constructor(
    private readonly store: Store,
    private readonly streams: Streams,
  ) {}

  /** The tenant's Merkle tree, once it covers every event that was committed before this call. */
  async of(tenantId: string): Promise<TiledTree> {
    const head = await this.store.log.head(tenantId);
    for (let waits = 0; waits < MAX_WAITS; waits++) {
      const { sequence = 0, lastError } = (await this.store.cursors.find(tenantId, 'tree')) ?? {};
      if (sequence >= head) return this.streams.checkpoints.treeAt(tenantId, sequence);
      if (lastError) throw new Problem(503, `The Merkle tree cannot grow. ${lastError}`);
      this.streams.wake('tree', tenantId, true);
      await setTimeout(WAIT_MS);
    }
    throw new Problem(503, 'The Merkle tree is still catching up with the log.');
  }
}
