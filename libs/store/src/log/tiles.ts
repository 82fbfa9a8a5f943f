import type { Database } from '../database/database.ts';

export interface Tile {
  readonly level: number;
  readonly index: number;
  readonly hashes: Buffer;
}

/** The stored Merkle tree. A tile only ever grows at its end, so it also serves every earlier size of the tree. */
export class Tiles {
  constructor(private readonly database: Database) {}

  async read(tenantId: string, level: number, index: number): Promise<Buffer> {
    const tile = await this.database.prisma.treeTile.findUnique({
      where: { tenantId_level_index: { tenantId, level, index } },
    });
    return Buffer.from(tile?.hashes ?? []);
  }

  async write(tenantId: string, tiles: readonly Tile[]): Promise<void> {
    await this.database.query({
      text: `INSERT INTO tree_tiles (tenant_id, level, index, hashes) SELECT $1, * FROM unnest($2::int[], $3::bigint[], $4::bytea[])
             ON CONFLICT (tenant_id, level, index) DO UPDATE SET hashes = excluded.hashes
             WHERE length(excluded.hashes) > length(tree_tiles.hashes)`,
      values: [
        tenantId,
        tiles.map(({ level }) => level),
        tiles.map(({ index }) => index),
        tiles.map(({ hashes }) => hashes),
      ],
    });
  }
}
