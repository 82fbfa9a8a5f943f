import { createPrivateKey, createPublicKey, hash, sign, verify, type KeyObject } from 'node:crypto';

// C2SP signed notes, with Ed25519.

/** What was to be proved is not so. The message says what is wrong. */
export class Unproven extends Error {}

const ED25519 = 1;
/** The DER that precedes the 32 bytes of an Ed25519 key. */
const PKCS8 = Buffer.from('302e020100300506032b657004220420', 'hex');
const SPKI = Buffer.from('302a300506032b6570032100', 'hex');

export class VerifierKey {
  readonly id: Buffer;

  constructor(
    readonly name: string,
    readonly publicKey: Buffer,
  ) {
    this.id = hash(
      'sha256',
      Buffer.concat([Buffer.from(`${name}\n`), Buffer.of(ED25519), publicKey]),
      'buffer',
    ).subarray(0, 4);
  }

  static parse(text: string): VerifierKey {
    const [, name = '', material = ''] = /^([^\s+]+)\+[0-9a-f]{8}\+(\S{44})$/.exec(text) ?? [];
    const key = new VerifierKey(name, Buffer.from(material, 'base64').subarray(1));
    if (key.publicKey.length !== 32 || key.toString() !== text)
      throw new Unproven('The key is not an Ed25519 verifier key of the form NAME+ID+KEY.');
    return key;
  }

  toString(): string {
    return `${this.name}+${this.id.toString('hex')}+${Buffer.concat([Buffer.of(ED25519), this.publicKey]).toString('base64')}`;
  }

  /** The note's text, if this key signed it. Signatures by other keys are passed over. */
  open(note: string): string {
    const split = note.lastIndexOf('\n\n');
    const text = note.slice(0, split + 1);
    const key = createPublicKey({ key: Buffer.concat([SPKI, this.publicKey]), format: 'der', type: 'spki' });
    const prefix = `— ${this.name} `;
    const signatures = note
      .slice(split + 2)
      .split('\n', 100)
      .filter((line) => line.startsWith(prefix))
      .map((line) => Buffer.from(line.slice(prefix.length), 'base64'))
      .filter((signature) => signature.subarray(0, 4).equals(this.id));
    if (
      signatures.length > 0 &&
      signatures.every((signature) => verify(null, Buffer.from(text), key, signature.subarray(4)))
    )
      return text;
    throw new Unproven(`A note does not bear the signature of ${this.name}.`);
  }
}

export class NoteSigner {
  readonly verifier: VerifierKey;
  readonly #key: KeyObject;

  constructor(seed: Buffer, nameFor: (publicKey: Buffer) => string) {
    this.#key = createPrivateKey({ key: Buffer.concat([PKCS8, seed]), format: 'der', type: 'pkcs8' });
    const publicKey = createPublicKey(this.#key).export({ format: 'der', type: 'spki' }).subarray(SPKI.length);
    this.verifier = new VerifierKey(nameFor(publicKey), publicKey);
  }

  /** `text` ends in a line break. */
  sign(text: string): string {
    const { name, id } = this.verifier;
    return `${text}\n— ${name} ${Buffer.concat([id, sign(null, Buffer.from(text), this.#key)]).toString('base64')}\n`;
  }
}
