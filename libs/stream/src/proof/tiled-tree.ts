import { EMPTY_ROOT, HASH_BYTES, nodeHash, RunningRoot, siblingRanges, splitOf } from './merkle.ts';

const HEIGHT = 8;
const WIDTH = 2 ** HEIGHT;

export interface Tile {
  readonly level: number;
  readonly index: number;
  readonly hashes: Buffer;
}

function rootOf(hashes: Buffer): Buffer {
  const running = new RunningRoot();
  for (let at = 0; at < hashes.length; at += HASH_BYTES) running.add(hashes.subarray(at, at + HASH_BYTES));
  return running.root;
}

/** A tree stored as tiles of 256 hashes. A tile of level 0 holds leaves, and one above holds the roots of full tiles. */
export class TiledTree {
  private readonly tiles = new Map<string, Buffer>();
  private readonly roots = new Map<string, Buffer>();

  constructor(
    public size: number,
    private readonly readTile: (level: number, index: number) => Promise<Buffer>,
  ) {}

  /** Returns the tiles that must be stored. */
  async append(leaves: readonly Buffer[]): Promise<Tile[]> {
    const changed: Tile[] = [];
    let added = [...leaves];
    for (
      let [level, width] = [0, this.size];
      added.length > 0;
      [level, width] = [level + 1, Math.floor(width / WIDTH)]
    ) {
      let index = Math.floor(width / WIDTH);
      const all = Buffer.concat([await this.hashesAt(level, index * WIDTH, width % WIDTH), ...added]);
      added = [];
      for (let at = 0; at < all.length; at += WIDTH * HASH_BYTES, index++) {
        const hashes = all.subarray(at, at + WIDTH * HASH_BYTES);
        this.tiles.set(`${level} ${index}`, hashes);
        changed.push({ level, index, hashes });
        if (hashes.length === WIDTH * HASH_BYTES) added.push(rootOf(hashes));
      }
    }
    this.size += leaves.length;
    return changed;
  }

  async root(): Promise<Buffer> {
    return this.size === 0 ? EMPTY_ROOT : this.rangeRoot(0, this.size);
  }

  /** The roots of its full subtrees, the largest first. */
  async peaks(): Promise<Buffer[]> {
    const peaks: Buffer[] = [];
    for (let start = 0; start < this.size;) {
      const end = start + splitOf(this.size - start + 1);
      peaks.push(await this.rangeRoot(start, end));
      start = end;
    }
    return peaks;
  }

  async inclusionProof(index: number): Promise<Buffer[]> {
    const proof: Buffer[] = [];
    for (const [start, end] of siblingRanges(index, this.size)) proof.push(await this.rangeRoot(start, end));
    return proof;
  }

  private async rangeRoot(start: number, end: number): Promise<Buffer> {
    const known = this.roots.get(`${start} ${end}`);
    if (known) return known;
    const [height, middle] = [Math.log2(end - start), start + splitOf(end - start)];
    const level = Math.floor(height / HEIGHT);
    const root = Number.isInteger(height)
      ? rootOf(await this.hashesAt(level, start / WIDTH ** level, 2 ** (height % HEIGHT)))
      : nodeHash(await this.rangeRoot(start, middle), await this.rangeRoot(middle, end));
    this.roots.set(`${start} ${end}`, root);
    return root;
  }

  /** `count` hashes of a level from `first` on, all within one tile. */
  private async hashesAt(level: number, first: number, count: number): Promise<Buffer> {
    if (count === 0) return Buffer.alloc(0);
    const [index, offset] = [Math.floor(first / WIDTH), (first % WIDTH) * HASH_BYTES];
    const tile = this.tiles.get(`${level} ${index}`) ?? (await this.readTile(level, index));
    this.tiles.set(`${level} ${index}`, tile);
    if (tile.length < offset + count * HASH_BYTES)
      throw new Error(`Tile ${index} of level ${level} is missing or cut short`);
    return tile.subarray(offset, offset + count * HASH_BYTES);
  }
}
