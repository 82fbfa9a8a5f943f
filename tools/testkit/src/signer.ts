import { createHash, generateKeyPairSync, randomUUID, sign, type KeyObject } from 'node:crypto';
import { CompactSign, type JWK } from 'jose';

export type Members = Record<string, unknown>;

function generate(alg: string): { privateKey: KeyObject; publicKey: KeyObject } {
  if (alg.startsWith('Ed')) return generateKeyPairSync('ed25519');
  if (!alg.startsWith('ES')) return generateKeyPairSync('rsa', { modulusLength: 2048 });
  return generateKeyPairSync('ec', { namedCurve: alg === 'ES512' ? 'P-521' : `P-${alg.slice(2)}` });
}

/** A key pair of some outside party. It signs through jose, so that tests do not share the product's code. */
export class Signer {
  /** For runs that sign in bulk: ES256 then goes straight to `node:crypto`, at a third of the cost. */
  static inBulk = false;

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
    const payload = Buffer.from(typeof claims === 'string' ? claims : JSON.stringify(claims));
    const whole = { alg: this.alg, kid: this.kid, ...header };
    if (!Signer.inBulk || whole.alg !== 'ES256')
      return new CompactSign(payload).setProtectedHeader(whole).sign(this.privateKey);
    const input = `${Buffer.from(JSON.stringify(whole)).toString('base64url')}.${payload.toString('base64url')}`;
    const signature = sign('sha256', Buffer.from(input), { key: this.privateKey, dsaEncoding: 'ieee-p1363' });
    return Promise.resolve(`${input}.${signature.toString('base64url')}`);
  }
}
