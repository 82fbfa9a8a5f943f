import { eventType, readAnswer, Signer } from '@onward/testkit';
import { expect, test } from 'vitest';
import { RevocationReceiver } from '../src/index.ts';

const [issuer, broker, key] = ['https://ras.travel.example/', 'https://onward.example/t/acme', new Signer()];

async function deliver(claims = {}, { signer = key, typ = 'secevent+jwt', fails = false } = {}) {
  const notices = [];
  const onRevocation = async (notice) => (fails ? Promise.reject(new Error('down')) : void notices.push(notice));
  const receiver = new RevocationReceiver({
    issuer,
    trustedIssuers: [{ issuer: broker, jwks: key.jwks }],
    onRevocation,
  });
  const sub_id = {
    format: 'complex',
    user: { format: 'iss_sub', iss: broker, sub: 'u-1' },
    session: { format: 'opaque', id: 's' },
  };
  const events = { [eventType('session-revoked')]: { grant_ids: ['g-1'] } };
  const body = await signer.sign(
    { iss: broker, aud: issuer, iat: Date.now() / 1000, jti: 'n-1', sub_id, events, ...claims },
    { typ },
  );
  const { status, body: answer } = await readAnswer(
    await receiver.handle(new Request(issuer, { method: 'POST', body })),
  );
  return { status, err: answer.err, notices };
}

test('a notice reaches the callback before its 202, with a subject or without', async () => {
  const grants = [{ issuer: broker, jti: 'g-1' }];
  expect(await deliver()).toEqual({ status: 202, notices: [{ issuer: broker, subject: 'u-1', grants }] });
  expect((await deliver({ sub_id: { format: 'complex', session: { format: 'opaque', id: 's' } } })).notices).toEqual([
    { issuer: broker, grants },
  ]);
});

test('an unfit notice has no effect, and one that may yet work is answered 503', async () => {
  for (const [status, err, claims, options] of [
    [400, 'invalid_key', {}, { signer: new Signer() }],
    [400, 'invalid_issuer', { iss: 'https://other.example' }],
    [400, 'invalid_audience', { aud: 'https://other.example' }],
    [400, 'invalid_request', {}, { typ: 'oauth-id-jag+jwt' }],
    [503, undefined, { iat: Date.now() / 1000 + 600 }],
    [503, undefined, {}, { fails: true }],
  ]) {
    expect(await deliver(claims, options)).toEqual({ status, err, notices: [] });
  }
});
