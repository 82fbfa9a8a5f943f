import { Signer } from '@onward/testkit';
import fc from 'fast-check';
import { calculateJwkThumbprint, compactVerify, importJWK } from 'jose';
import { expect, test } from 'vitest';
import { ALGORITHM_NAMES, decodeJwt, findSigner, importPublicJwk, requireAlgorithm, signJwt } from '../index.ts';

const signers = ALGORITHM_NAMES.map((alg) => new Signer(alg));

async function ours(token, jwk) {
  try {
    const jwt = decodeJwt('assertion', token);
    return (await findSigner(jwt, requireAlgorithm(jwt, ALGORITHM_NAMES), [importPublicJwk(jwk)])) !== undefined;
  } catch {
    return false;
  }
}

const theirs = (token, jwk) =>
  compactVerify(token, ({ alg }) => importJWK(jwk, alg)).then(
    () => true,
    () => false,
  );

const edits = {
  none: (bytes) => bytes,
  flip: (bytes, at) => bytes.map((byte, index) => (index === at % bytes.length ? byte ^ (1 << (at % 8)) : byte)),
  cut: (bytes, at) => bytes.subarray(0, at % bytes.length),
  pad: (bytes) => Buffer.concat([Buffer.of(0), bytes]),
  zero: (bytes) => Buffer.alloc(bytes.length),
};

test("signature verdicts equal jose's, for every algorithm, key and edit", async () => {
  const verdicts = { true: 0, false: 0 };
  const signer = fc.constantFrom(...signers);
  const property = fc.asyncProperty(
    signer,
    fc.option(signer, { freq: 2 }),
    fc.nat(2),
    fc.constantFrom(...Object.keys(edits)),
    fc.nat(),
    async (signer, other, part, edit, at) => {
      const parts = (await signer.sign({ sub: String(at) })).split('.');
      parts[part] = Buffer.from(edits[edit](Buffer.from(parts[part], 'base64url'), at)).toString('base64url');
      const [token, { jwk }] = [parts.join('.'), other ?? signer];
      const verdict = await theirs(token, jwk);
      expect(await ours(token, jwk)).toBe(verdict);
      verdicts[verdict]++;
    },
  );
  await fc.assert(property, { seed: 7515, numRuns: 1000 });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(50);
});

test('jose verifies what is signed here, and computes the same thumbprints', async () => {
  for (const { alg, kid, privateKey, jwk } of signers) {
    expect(await theirs(signJwt('JWT', { sub: 'é' }, { alg, kid, key: privateKey }), jwk)).toBe(true);
    expect(importPublicJwk(jwk).thumbprint).toBe(await calculateJwkThumbprint(jwk));
  }
});
