import type { Lineage } from '@onward/protocol';

/** Names a branch of a chain's tree: the hops asserted with the same actors in the same order. */
export function branchOf(lineage: Lineage): string {
  return JSON.stringify(lineage.map(({ iss, sub }) => [iss ?? null, sub]));
}

/**
 * The branches on which a hop with this lineage may find its parent, nearest first.
 *
 * An assertion names its chain but no hop. So the parent is taken to be the latest hop of the nearest earlier actor
 * that had one, and otherwise the root. The tree is for people to read: no decision rests on it.
 */
export function parentBranches(lineage: Lineage): string[] {
  return lineage.slice(1).map((_, index) => branchOf(lineage.slice(index + 1)));
}
