import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { KeySchedule, SigningAlgorithm } from '@onward/domain';
import type { Instant, SigningKey } from '@onward/protocol';
import { calculateJwkThumbprint, exportJWK, exportPKCS8, generateKeyPair, type JWK } from 'jose';
import type { Database, Statement } from '../database/database.ts';
import type { SigningKey as SigningKeyRow } from '../generated/client.ts';
import type { Vault } from './vault.ts';

export interface TenantSigningKey extends SigningKey, KeySchedule {
  readonly publicJwk: JWK;
  readonly createdAt: Date;
}

/** Makes a key, and the statement that stores it sealed. */
export async function createSigningKey(
  tenantId: string,
  vault: Vault,
  alg: SigningAlgorithm,
  signsFrom: Instant = 0,
): Promise<{ kid: string; statement: Statement }> {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  const jwk = await exportJWK(publicKey);
  const kid = await calculateJwkThumbprint(jwk);
  const text = `
    INSERT INTO signing_keys (tenant_id, kid, algorithm, public_jwk, sealed_key, signs_from, created_at)
    SELECT $1, $2, $3, $4, $5, $6, greatest(clock_timestamp(), max(created_at) + interval '1ms') FROM signing_keys WHERE tenant_id = $1`;
  const sealed = vault.seal(`signing-key ${kid}`, Buffer.from(await exportPKCS8(privateKey)));
  const values = [tenantId, kid, alg, JSON.stringify({ ...jwk, kid, alg, use: 'sig' }), sealed, signsFrom];
  return { kid, statement: { text, values } };
}

/** A key that retires at once is removed, so that no node's clock has a say. */
export function planRetirement(tenantId: string, kid: string, at: Instant, now: Instant): Statement {
  return at <= now
    ? { text: 'DELETE FROM signing_keys WHERE tenant_id = $1 AND kid = $2', values: [tenantId, kid] }
    : {
        text: 'UPDATE signing_keys SET retires_at = $3 WHERE tenant_id = $1 AND kid = $2',
        values: [tenantId, kid, at],
      };
}

export async function deleteRetiredKeys({ prisma }: Database, before: Instant): Promise<void> {
  await prisma.signingKey.deleteMany({ where: { retiresAt: { lt: before } } });
}

export function openSigningKey(vault: Vault, row: SigningKeyRow): TenantSigningKey {
  const { kid, createdAt, signsFrom } = row;
  const key: KeyObject = createPrivateKey(vault.open(`signing-key ${kid}`, row.sealedKey));
  const publicJwk = JSON.parse(row.publicJwk) as JWK;
  return {
    kid,
    alg: row.algorithm as SigningAlgorithm,
    key,
    createdAt,
    publicJwk,
    signsFrom,
    retiresAt: row.retiresAt ?? undefined,
  };
}
