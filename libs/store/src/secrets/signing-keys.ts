import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { SigningAlgorithm } from '@onward/domain';
import type { SigningKey } from '@onward/protocol';
import { calculateJwkThumbprint, exportJWK, exportPKCS8, generateKeyPair, type JWK } from 'jose';
import type { Statement } from '../database/database.ts';
import type { SigningKey as SigningKeyRow } from '../generated/client.ts';
import type { Vault } from './vault.ts';

export interface TenantSigningKey extends SigningKey {
  readonly publicJwk: JWK;
  readonly createdAt: Date;
}

/** Makes a key, and the statement that stores it sealed. */
export async function createSigningKey(tenantId: string, vault: Vault, alg: SigningAlgorithm): Promise<Statement> {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const jwk = await exportJWK(publicKey);
  const kid = await calculateJwkThumbprint(jwk);
  return {
    text: 'INSERT INTO signing_keys (tenant_id, kid, algorithm, public_jwk, sealed_key) VALUES ($1, $2, $3, $4, $5)',
    values: [
      tenantId,
      kid,
      alg,
      JSON.stringify({ ...jwk, kid, alg, use: 'sig' }),
      vault.seal(`signing-key ${kid}`, Buffer.from(await exportPKCS8(privateKey))),
    ],
  };
}

export function openSigningKey(
  vault: Vault,
  { kid, algorithm, publicJwk, sealedKey, createdAt }: SigningKeyRow,
): TenantSigningKey {
  const key: KeyObject = createPrivateKey(vault.open(`signing-key ${kid}`, sealedKey));
  return { kid, alg: algorithm as SigningAlgorithm, key, createdAt, publicJwk: JSON.parse(publicJwk) as JWK };
}
