import { createHash, generateKeyPairSync, randomUUID, type KeyObject } from 'node:crypto';
import { CompactSign, type JWK } from 'jose';

export type Members = Record<string, unknown>;

function generate(alg: string): { privateKey: KeyObject; publicKey: KeyObject } {
  if (alg.startsWith('Ed')) return generateKeyPairSync('ed25519');
  if (!alg.startsWith('ES')) return generateKeyPairSync('rsa', { modulusLength: 2048 });
  return generateKeyPairSync('ec', { namedCurve: alg === 'ES512' ? 'P-521' : `P-${alg.slice(2)}` });
}

/** A key pair of some outside party. It signs through jose, so that tests do not share the product's code. */
export class Signer {
  readonly kid = randomUUID();
  readonly privateKey: KeyObject;
  readonly jwk: JWK;
  /** RFC 7638. */
  readonly jkt: string;

  constructor(readonly alg: string = 'ES256') {
    const { privateKey, publicKey } = generate(alg);
    this.privateKey = privateKey;
    this.jwk = publicKey.export({ format: 'jwk' }) as JWK;
    this.jkt = createHash('sha256')
      .update(JSON.stringify(this.jwk, Object.keys(this.jwk).sort()))
      .digest('base64url');
  }

  get jwks(): { keys: JWK[] } {
    return { keys: [{ ...this.jwk, kid: this.kid }] };
  }

  /** Claims given as text are signed as they are. */
  sign(claims: Members | string, header: Members = {}): Promise<string> {
    return new CompactSign(Buffer.from(typeof claims === 'string' ? claims : JSON.stringify(claims)))
      .setProtectedHeader({ alg: this.alg, kid: this.kid, ...header })
      .sign(this.privateKey);
  }
}
