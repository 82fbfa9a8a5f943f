import { createPublicKey, randomUUID } from 'node:crypto';
import { importPublicJwk, type Algorithm } from '@onward/protocol';
import { exportJWK, generateKeyPair, importJWK, SignJWT } from 'jose';
import type { CryptoKey, JWK, JWTHeaderParameters, JWTPayload } from 'jose';

export interface KeyPair {
  readonly alg: Algorithm;
  readonly privateKey: CryptoKey;
  /** Fit to publish in a JWK Set. */
  readonly publicJwk: JWK;
  /** RFC 7638, as in `cnf.jkt`. */
  readonly thumbprint: string;
}

/** A key that lives as long as the process: its private half cannot be exported. */
export async function generateKey(alg: Algorithm = 'ES256'): Promise<KeyPair> {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  return pairOf(alg, privateKey, await exportJWK(publicKey));
}

export async function importKey(privateJwk: JWK, alg: Algorithm): Promise<KeyPair> {
  const privateKey = await importJWK(privateJwk, alg, { extractable: false });
  if (privateKey instanceof Uint8Array || privateKey.type !== 'private') {
    throw new TypeError('The JWK must be the private half of an asymmetric key.');
  }
  const publicKey = createPublicKey({ key: { ...privateJwk }, format: 'jwk' });
  return pairOf(alg, privateKey, { ...(await exportJWK(publicKey)), kid: privateJwk.kid });
}

function pairOf(alg: Algorithm, privateKey: CryptoKey, jwk: JWK): KeyPair {
  const imported = importPublicJwk(jwk);
  if (typeof imported === 'string') throw new TypeError(imported);
  const { thumbprint } = imported;
  return { alg, privateKey, thumbprint, publicJwk: { ...jwk, kid: jwk.kid ?? thumbprint, alg, use: 'sig' } };
}

/** Gives every token a `jti` of its own. */
export function sign(key: KeyPair, header: Omit<JWTHeaderParameters, 'alg'>, claims: JWTPayload): Promise<string> {
  return new SignJWT({ ...claims, jti: randomUUID() })
    .setProtectedHeader({ kid: key.publicJwk.kid, ...header, alg: key.alg })
    .sign(key.privateKey);
}
