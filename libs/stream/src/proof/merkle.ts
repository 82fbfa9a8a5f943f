import { hash } from 'node:crypto';

// The Merkle tree of RFC 9162 section 2.1, with SHA-256. Sizes can pass 2^32, so no bitwise operator is used.

export const HASH_BYTES = 32;
export const EMPTY_ROOT = hash('sha256', '', 'buffer');

const [LEAF, NODE] = [Buffer.of(0), Buffer.of(1)];

export const leafHash = (entry: Uint8Array): Buffer => hash('sha256', Buffer.concat([LEAF, entry]), 'buffer');
export const nodeHash = (left: Buffer, right: Buffer): Buffer =>
  hash('sha256', Buffer.concat([NODE, left, right]), 'buffer');

/** The size of the left subtree: the largest power of two below `size`. */
export function splitOf(size: number): number {
  let split = 1;
  while (split * 2 < size) split *= 2;
  return split;
}

/** The leaves under each sibling on the way from a leaf up to the root, as start and end. */
export function siblingRanges(index: number, size: number): [number, number][] {
  const ranges: [number, number][] = [];
  for (let [start, end] = [0, size]; end - start > 1;) {
    const middle = start + splitOf(end - start);
    ranges.unshift(index < middle ? [middle, end] : [start, middle]);
    [start, end] = index < middle ? [start, middle] : [middle, end];
  }
  return ranges;
}

export function provesInclusion(
  leaf: Buffer,
  index: number,
  size: number,
  proof: readonly Buffer[],
  root: Buffer,
): boolean {
  if (!Number.isSafeInteger(index) || index < 0 || index >= size) return false;
  const ranges = siblingRanges(index, size);
  if (ranges.length !== proof.length || proof.some(({ length }) => length !== HASH_BYTES)) return false;
  const fold = (below: Buffer, [start]: [number, number], step: number): Buffer =>
    start > index ? nodeHash(below, proof[step] as Buffer) : nodeHash(proof[step] as Buffer, below);
  return ranges.reduce(fold, leaf).equals(root);
}

/** The root of a growing list of leaves, in logarithmic memory. */
export class RunningRoot {
  /** To go on from a tree of some size, give the roots of its full subtrees. */
  constructor(
    public size: number = 0,
    private readonly peaks: Buffer[] = [],
  ) {}

  add(leaf: Buffer): void {
    let peak = leaf;
    for (let below = this.size++; below % 2 === 1; below = (below - 1) / 2)
      peak = nodeHash(this.peaks.pop() as Buffer, peak);
    this.peaks.push(peak);
  }

  get root(): Buffer {
    return this.size === 0 ? EMPTY_ROOT : this.peaks.reduceRight((right, left) => nodeHash(left, right));
  }
}
