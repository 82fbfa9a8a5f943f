import { createPublicKey, verify, type JsonWebKey } from 'node:crypto';
import { decodeJwt } from 'jose';

/** Checks that a token is signed with the ES256 key at `jwksUri`, for `scope`, and bound to the key `jkt` or to none. */
export async function tokenCheck(jwksUri: string, scope: string, jkt?: string): Promise<(token: string) => void> {
  const { keys } = (await (await fetch(jwksUri)).json()) as { keys: JsonWebKey[] };
  const key = createPublicKey({ key: keys.find(({ crv }) => crv === 'P-256') as JsonWebKey, format: 'jwk' });
  return (token) => {
    const dot = token.lastIndexOf('.');
    const signed = verify(
      'sha256',
      Buffer.from(token.slice(0, dot)),
      { key, dsaEncoding: 'ieee-p1363' },
      Buffer.from(token.slice(dot + 1), 'base64url'),
    );
    const claims = decodeJwt<{ scope: string; cnf?: { jkt: string } }>(token);
    if (!signed || claims.scope !== scope || claims.cnf?.jkt !== jkt)
      throw new Error(`A token of ${claims.iss} is not as requested`);
  };
}
