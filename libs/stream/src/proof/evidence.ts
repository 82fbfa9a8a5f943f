import { hash } from 'node:crypto';
import { z } from 'zod';
import { keyOfLog, openCheckpoint, signCheckpoint, type Checkpoint } from './checkpoint.ts';
import { leafHash, provesInclusion } from './merkle.ts';
import { Unproven, type NoteSigner } from './note.ts';
import type { TiledTree } from './tiled-tree.ts';

export const EVIDENCE_FORMAT = 'onward.evidence.v1';

/** One chain's events, each with the proof that it is in the log. Other events appear only as hashes. */
export const evidenceSchema = z.object({
  format: z.literal(EVIDENCE_FORMAT),
  chainId: z.string(),
  verifierKey: z.string(),
  checkpoint: z.string(),
  manifest: z.string().describe("A signed note that these are all of the chain's events under the checkpoint"),
  events: z.array(z.object({ event: z.string().describe('Its exact text'), proof: z.array(z.string()) })),
});

export type Evidence = z.output<typeof evidenceSchema>;

/** An inclusion proof cannot show that nothing was left out, so the log says so over its signature. */
function manifestOf(chainId: string, size: number, events: readonly string[]): string {
  const digest = hash('sha256', Buffer.concat(events.map((event) => leafHash(Buffer.from(event)))), 'base64');
  return `${EVIDENCE_FORMAT}\nchain ${chainId}\nsize ${size}\nevents ${digest}\n`;
}

export async function assembleEvidence(
  chainId: string,
  entries: readonly { readonly sequence: number; readonly body: string }[],
  tree: TiledTree,
  signer: NoteSigner,
): Promise<Evidence> {
  const events: Evidence['events'] = [];
  for (const { sequence, body } of entries) {
    events.push({
      event: body,
      proof: (await tree.inclusionProof(sequence - 1)).map((node) => node.toString('base64')),
    });
  }
  return {
    format: EVIDENCE_FORMAT,
    chainId,
    verifierKey: signer.verifier.toString(),
    checkpoint: signCheckpoint(signer, tree.size, await tree.root()),
    manifest: signer.sign(
      manifestOf(
        chainId,
        tree.size,
        entries.map(({ body }) => body),
      ),
    ),
    events,
  };
}

/** `origin` must come from somewhere other than the file. A trusted checkpoint's root counts only at the file's size. */
export function verifyEvidence(
  file: unknown,
  origin: string,
  trusted: readonly Checkpoint[],
): { chainId: string; events: number; size: number } {
  const parsed = evidenceSchema.safeParse(file);
  if (!parsed.success) throw new Unproven('The file is not a whole evidence file.');
  const { chainId, verifierKey, checkpoint, manifest, events } = parsed.data;
  const key = keyOfLog(origin, verifierKey);
  const { size, root } = openCheckpoint(checkpoint, key);
  if (trusted.some((kept) => kept.origin !== origin || (kept.size === size && !kept.root.equals(root))))
    throw new Unproven("The file's checkpoint contradicts the one that you kept.");
  events.forEach(({ event, proof }, index) => {
    const sequence = Number(/"sequence":"(\d+)"/.exec(event)?.[1]);
    const nodes = proof.map((node) => Buffer.from(node, 'base64'));
    if (!provesInclusion(leafHash(Buffer.from(event)), sequence - 1, size, nodes, root)) {
      throw new Unproven(`The file's event ${index + 1} is not in the log as it stands here.`);
    }
  });
  if (
    key.open(manifest) !==
    manifestOf(
      chainId,
      size,
      events.map(({ event }) => event),
    )
  ) {
    throw new Unproven("These are not the chain's events as the log listed them. One was removed, added or moved.");
  }
  return { chainId, events: events.length, size };
}
