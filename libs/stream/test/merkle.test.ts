import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { leafHash, provesInclusion, RunningRoot, TiledTree } from '../src/proof/index.ts';

const sha = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();

/** RFC 9162 section 2.1.1, as it is written. */
function definedRoot(entries) {
  if (entries.length === 1) return sha(Buffer.of(0), entries[0]);
  const split = 2 ** Math.ceil(Math.log2(entries.length) - 1);
  return sha(Buffer.of(1), definedRoot(entries.slice(0, split)), definedRoot(entries.slice(split)));
}

async function check(steps, pick) {
  const [entries, tiles, running] = [[], new Map(), new RunningRoot()];
  const treeOf = (size) => new TiledTree(size, async (level, index) => tiles.get(`${level} ${index}`));
  for (const count of steps) {
    const added = Array.from({ length: count }, (_, index) => Buffer.from(`event ${entries.length + index}`));
    for (const { level, index, hashes } of await treeOf(entries.length).append(added.map(leafHash)))
      tiles.set(`${level} ${index}`, hashes);
    for (const entry of added) running.add(leafHash(entries[entries.push(entry) - 1]));
  }
  expect(running.root).toEqual(definedRoot(entries));
  for (const size of [steps[0], entries.length]) {
    const [index, root] = [pick % size, await treeOf(size).root()];
    const proof = await treeOf(size).inclusionProof(index);
    expect(root).toEqual(definedRoot(entries.slice(0, size)));
    const proves = (entry, at, nodes) => provesInclusion(leafHash(entry), at, size, nodes, root);
    expect([
      proves(entries[index], index, proof),
      proves(Buffer.of(1), index, proof),
      proves(entries[index], index + 1, proof),
      proves(entries[index], index, [...proof, root]),
    ]).toEqual([true, false, false, false]);
  }
}

test('a tree grown in any steps has the defined root and sound proofs, at its present and earlier sizes', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.integer({ min: 1, max: 520 }), { minLength: 1, maxLength: 4 }), fc.nat(), check),
    { seed: 9162, numRuns: 60 },
  );
  await check([65_535, 3], 65_536);
});
