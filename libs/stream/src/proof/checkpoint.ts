import { hash } from 'node:crypto';
import { Unproven, VerifierKey, type NoteSigner } from './note.ts';

/** A C2SP checkpoint: a log's name, and its root at one size. */
export interface Checkpoint {
  readonly origin: string;
  readonly size: number;
  readonly root: Buffer;
}

const fingerprint = (publicKey: Buffer): string => hash('sha256', publicKey, 'hex').slice(0, 32);

/** The name holds a hash of the key, so whoever has kept one checkpoint can tell the log's key from any other. */
export const originOf = (tenantId: string, publicKey: Buffer): string =>
  `onward/t/${tenantId}/${fingerprint(publicKey)}`;

export function signCheckpoint(signer: NoteSigner, size: number, root: Buffer): string {
  return signer.sign(`${signer.verifier.name}\n${size}\n${root.toString('base64')}\n`);
}

/** Reads a checkpoint without checking its signature. */
export function parseCheckpoint(note: string): Checkpoint {
  const [, origin, size, root] = /^(\S+)\n(0|[1-9]\d{0,14})\n([A-Za-z0-9+/]{43}=)\n/.exec(note) ?? [];
  if (!origin || !root) throw new Unproven('That is not a checkpoint. Get one with: onward audit checkpoint');
  return { origin, size: Number(size), root: Buffer.from(root, 'base64') };
}

/** The key, if it is that of the log named `origin`. */
export function keyOfLog(origin: string, verifierKey: string): VerifierKey {
  const key = VerifierKey.parse(verifierKey);
  if (key.name === origin && origin.endsWith(`/${fingerprint(key.publicKey)}`)) return key;
  throw new Unproven(`This is not the log ${origin}: it is signed by another key, as ${key.name}.`);
}

export function openCheckpoint(note: string, key: VerifierKey): Checkpoint {
  const checkpoint = parseCheckpoint(key.open(note));
  if (checkpoint.origin !== key.name) throw new Unproven(`A checkpoint names the log ${checkpoint.origin}.`);
  return checkpoint;
}
