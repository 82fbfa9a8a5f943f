import { z } from 'zod';
import { signCheckpoint } from './checkpoint.ts';
import type { NoteSigner } from './note.ts';
import type { TiledTree } from './tiled-tree.ts';

export const SEAM_FORMAT = 'onward.seam.v1';

/** A line that stands where a log is cut. It signs the tree up to there, and holds what is needed to go on from it. */
export const seamSchema = z.object({
  format: z.literal(SEAM_FORMAT),
  checkpoint: z.string(),
  verifierKey: z.string(),
  /** The roots of the tree's full subtrees, the largest first. */
  peaks: z.array(z.base64()).max(64),
});

export async function seamAt(tree: TiledTree, signer: NoteSigner): Promise<string> {
  return JSON.stringify({
    format: SEAM_FORMAT,
    checkpoint: signCheckpoint(signer, tree.size, await tree.root()),
    verifierKey: signer.verifier.toString(),
    peaks: (await tree.peaks()).map((peak) => peak.toString('base64')),
  } satisfies z.input<typeof seamSchema>);
}
