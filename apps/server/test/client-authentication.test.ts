import { Signer, WIKI_SECRET } from '@onward/testkit';
import { beforeEach, describe, expect, test } from 'vitest';
import { expectRefusal, useServer, withHeader } from './harness.ts';

const server = useServer();
let tenant;

beforeEach(async () => {
  tenant = await server.tenant();
});

const refused = (change, reason, error = 'invalid_client') =>
  expectRefusal(tenant, tenant.direct(change), error, reason);
const statusOf = async (change) => (await tenant.direct(change)).status;
const basic = (pair, fields = {}) => ({
  client: 'wiki',
  fields: { client_id: undefined, client_secret: undefined, ...fields },
  headers: { authorization: `Basic ${Buffer.from(pair).toString('base64')}` },
});
const signed = async (change?) => ({ fields: await tenant.clientAssertion(change) });

describe('client authentication', () => {
  test('is always required', async () => {
    await refused({ client: 'wiki', fields: { client_secret: undefined } }, 'client_unauthenticated');
  });

  test('by secret, in the body or in Basic', async () => {
    expect([await statusOf({ client: 'wiki' }), await statusOf(basic(`wiki:${WIKI_SECRET}`))]).toEqual([200, 200]);
    const [wrong, unknown] = [await tenant.direct(basic('wiki:wrong')), await tenant.direct(basic('nobody:wrong'))];
    await expectRefusal(tenant, wrong, 'invalid_client', 'client_secret_wrong');
    await expectRefusal(tenant, unknown, 'invalid_client', 'client_unknown');
    expect(wrong.body).toEqual(unknown.body);
    expect(wrong.headers.get('www-authenticate')).toMatch(/^Basic /);
    await refused(basic(`expense-app:${WIKI_SECRET}`), 'client_secret_wrong');
  });

  test('reads a form-encoded secret in Basic, and refuses a broken escape', async () => {
    const secret = `a+b%c:d é${'x'.repeat(30)}`;
    await tenant.apply((config) => (config.clients[3].secret = secret));
    expect(await statusOf(basic(`wiki:${new URLSearchParams({ s: secret }).toString().slice(2)}`))).toBe(200);
    for (const pair of ['wiki:%E0%A4%A', 'wiki', ':x']) await refused(basic(pair), 'client_credentials_malformed');
  });

  test('by a client assertion addressed to the issuer or the token endpoint, once', async () => {
    for (const aud of [tenant.issuer, `${tenant.issuer}/token`, [tenant.issuer]]) {
      const change = await signed({ claims: { aud } });
      expect(await statusOf(change)).toBe(200);
      expect((await refused(change, 'client_assertion_replayed')).data.kind).toBe('client_assertion');
    }
  });

  test('refuses a bad client assertion', async () => {
    for (const [change, fault] of [
      [{ claims: { aud: 'https://other.example' } }, 'wrong_audience'],
      [{ claims: { aud: [tenant.issuer, 'https://other.example'] } }, 'wrong_audience'],
      [{ claims: { iss: 'wiki' } }, 'malformed'],
      [{ claims: { jti: undefined } }, 'malformed'],
      [{ claims: { exp: server.now - 30 } }, 'expired'],
      [{ claims: { nbf: server.now + 31 } }, 'not_yet_valid'],
      [{ claims: { exp: server.now + 4000 } }, 'too_long_lived'],
      [{ header: { typ: 'dpop+jwt' } }, 'wrong_type'],
      [{ signer: new Signer() }, 'bad_signature'],
      [{ claims: { iss: 'wiki', sub: 'wiki' } }, 'bad_signature'],
    ]) {
      await refused(await signed(change), `client_assertion_${fault}`);
    }
  });

  test('takes one OAuth method, and an actor token beside it must name the same client', async () => {
    await refused(
      basic(`wiki:${WIKI_SECRET}`, { client_secret: WIKI_SECRET }),
      'client_methods_mixed',
      'invalid_request',
    );
    await refused({ fields: { client_id: 'wiki', client_secret: WIKI_SECRET } }, 'client_mismatch');
    await refused({ fields: { client_id: 'wiki' } }, 'client_mismatch');
    const { client_assertion, client_assertion_type } = await tenant.clientAssertion();
    expect(await statusOf({ fields: { client_assertion, client_assertion_type } })).toBe(200);
  });
});

describe('a DPoP proof', () => {
  const bad = (change, fault) => refused(change, `dpop_proof_${fault}`, 'invalid_dpop_proof');

  test('is one well-formed JWT, typed, with its claims and a public key that verifies it', async () => {
    const good = await tenant.proof('expense-app');
    const other = new Signer();
    for (const dpop of ['nonsense', `${good}, ${good}`]) await bad({ headers: { dpop } }, 'malformed');
    for (const name of ['jti', 'htm', 'htu', 'iat'])
      await bad({ proof: { claims: { [name]: undefined } } }, 'malformed');
    await bad({ proof: { header: { typ: 'JWT' } } }, 'wrong_type');
    await bad(
      { headers: { dpop: withHeader(good, { typ: 'dpop+jwt', alg: 'none', jwk: other.jwk }) } },
      'bad_algorithm',
    );
    await bad({ proof: { header: { jwk: other.jwk } } }, 'bad_signature');
    await bad({ proof: { header: { jwk: undefined } } }, 'malformed');
    await bad({ proof: { signer: other, header: { jwk: other.privateKey.export({ format: 'jwk' }) } } }, 'malformed');
  });

  test('is made for this request, and recently', async () => {
    for (const claims of [
      { htm: 'GET' },
      { htu: tenant.issuer },
      { htu: `${tenant.issuer}/token/` },
      { htu: 'token' },
    ]) {
      await bad({ proof: { claims } }, 'wrong_request');
    }
    await bad({ proof: { claims: { iat: server.now - 90 } } }, 'expired');
    await bad({ proof: { claims: { iat: server.now + 31 } } }, 'not_yet_valid');
  });

  test('at the edge of the clock skew is used once, for its whole window', async () => {
    const headers = { dpop: await tenant.proof('expense-app', { claims: { iat: server.now + 30 } }) };
    expect(await statusOf({ headers })).toBe(200);
    server.now += 119;
    expect((await bad({ headers }, 'replayed')).data.kind).toBe('dpop_proof');
    server.now += 1;
    await bad({ headers }, 'expired');
  });

  test('is compared with the public URL, normalised, whatever the Host header says', async () => {
    const proxied = await server.start({ ONWARD_PUBLIC_URL: 'https://onward.example' });
    try {
      const send = async (htu) => {
        const request = await tenant.directRequest({ client: 'wiki', proof: { claims: { htu } } });
        return (await tenant.send(request, `http://127.0.0.1:${proxied.port}`)).status;
      };
      expect(await send(`HTTPS://Onward.example:443/%74/${tenant.id}/token?x=1#y`)).toBe(200);
      expect(await send(`http://127.0.0.1:${proxied.port}/t/${tenant.id}/token`)).toBe(400);
    } finally {
      await proxied.stop();
    }
  });
});
