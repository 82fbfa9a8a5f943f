import type { Cluster } from '../cluster/cluster.ts';
import type { Node } from '../cluster/node.ts';
import type { Load } from '../load/load.ts';
import type { Patience } from '../patience.ts';

/** What a fault acts on. */
export interface Scene extends Cluster {
  readonly load: Load;
  readonly patience: Patience;
}

/** Waits until each of these nodes has granted a request that was sent after this call. Returns the seconds it took. */
export async function serviceFrom(nodes: readonly Node[], when: string, { load, patience }: Scene): Promise<number> {
  const [start, since, { exchanges }] = [performance.now(), load.client.tick(), load.history];
  const silent = new Set(nodes.map(({ name }) => name));
  let seen = exchanges.length;
  await patience.until(`a grant from each of ${[...silent].join(', ')} ${when}`, () => {
    for (const { node, sent, grant } of exchanges.slice(seen)) if (grant && sent > since) silent.delete(node);
    seen = exchanges.length;
    return silent.size === 0;
  });
  return (performance.now() - start) / 1000;
}
