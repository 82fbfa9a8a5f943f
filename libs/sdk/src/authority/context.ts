import { readLineage, toActClaim, type Lineage } from '@onward/protocol';
import { compactDecrypt, CompactEncrypt, createLocalJWKSet, errors, jwtVerify, type JWTPayload } from 'jose';
import { invalidGrant } from '../endpoint/verify-id-jag.ts';
import { sign, type KeyPair } from '../keys/key-pair.ts';

/** What a chain context holds. */
export interface ContextContent {
  readonly chainId: string;
  /** The first actor is the one workload that may use the context. */
  readonly lineage: Lineage;
  /** The key of the workload that had the context made for another. */
  readonly senderKey?: string;
  readonly expiresAt: number;
}

export interface ContextKeys {
  /** The first signs. All are published and verify, so that a key can be replaced while chains run. */
  readonly signingKeys: readonly [KeyPair, ...KeyPair[]];
  /** 32 random bytes each, known only to the Chain Authority. The first encrypts, and all decrypt. */
  readonly encryptionKeys: readonly [Uint8Array, ...Uint8Array[]];
}

const TYPE = 'onward-chain-context+jwt';
const ENCRYPTION = { alg: 'A256KW', enc: 'A256GCM' };

/** The chain context's format: a JWT that the Chain Authority signs and then encrypts to itself. */
export class ContextSeal {
  readonly #keys: ContextKeys;
  readonly #verificationKeys: ReturnType<typeof createLocalJWKSet>;

  constructor(
    private readonly issuer: string,
    { signingKeys, encryptionKeys }: ContextKeys,
  ) {
    if (signingKeys.length === 0 || encryptionKeys.length === 0 || encryptionKeys.some(({ length }) => length !== 32)) {
      throw new TypeError('A Chain Authority needs a signing key, and encryption keys of 32 bytes.');
    }
    this.#keys = { signingKeys, encryptionKeys };
    this.#verificationKeys = createLocalJWKSet({ keys: signingKeys.map(({ publicJwk }) => publicJwk) });
  }

  async seal({ chainId, lineage, senderKey, expiresAt }: ContextContent): Promise<string> {
    const { issuer } = this;
    const claims = {
      iss: issuer,
      aud: issuer,
      exp: expiresAt,
      chain_id: chainId,
      act: toActClaim(lineage),
      sender_key: senderKey,
    };
    const signed = await sign(this.#keys.signingKeys[0], { typ: TYPE }, claims);
    return new CompactEncrypt(Buffer.from(signed))
      .setProtectedHeader({ ...ENCRYPTION, cty: 'JWT' })
      .encrypt(this.#keys.encryptionKeys[0]);
  }

  async unseal(token: string, now: number): Promise<ContextContent> {
    for (const key of this.#keys.encryptionKeys) {
      const claims = await this.#claimsOf(token, key, now);
      if (typeof claims?.chain_id !== 'string' || claims.exp === undefined) continue;
      const senderKey = typeof claims.sender_key === 'string' ? claims.sender_key : undefined;
      return { chainId: claims.chain_id, lineage: readLineage(claims.act), senderKey, expiresAt: claims.exp };
    }
    throw invalidGrant('The chain context has expired, or was not issued here.');
  }

  async #claimsOf(token: string, key: Uint8Array, now: number): Promise<JWTPayload | undefined> {
    try {
      const { plaintext } = await compactDecrypt(token, key, {
        keyManagementAlgorithms: [ENCRYPTION.alg],
        contentEncryptionAlgorithms: [ENCRYPTION.enc],
      });
      const expected = { typ: TYPE, issuer: this.issuer, audience: this.issuer, currentDate: new Date(now * 1000) };
      return (await jwtVerify(plaintext, this.#verificationKeys, expected)).payload;
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }
}
