import { once } from 'node:events';
import { createServer } from 'node:http';
import { decodeJwt, decodeProtectedHeader, EmbeddedJWK, exportJWK, generateKeyPair, jwtVerify } from 'jose';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { discover, importKey, RefusalError, StepUpError, Workload } from '../src/index.ts';
import { API, BROKER, key, NOW, otherKey, RAS, SECRET, World } from './world.ts';

const ID_JAG = 'urn:ietf:params:oauth:token-type:id-jag';
const target = { audience: RAS, resource: API, scopes: ['trips.read'] };
const subject = { idToken: 'id-token' };
let world;

function serve(issuer, token, metadata = {}) {
  const document = { issuer, token_endpoint: new URL('/token', issuer).href, ...metadata };
  world.host(issuer, (request) => (request.method === 'GET' ? Response.json(document) : token(request)));
}
const granted = async (claims, more) =>
  Response.json({ issued_token_type: ID_JAG, access_token: await world.idJag(claims), chain_id: 'chain-1', ...more });
const root = (options, wanted = target) => world.workload('travel', key, options).root(subject, wanted);
const posts = () => world.requests.filter(({ headers }) => headers.has('dpop'));

beforeEach(() => {
  world = new World();
  serve(BROKER, () => granted());
});

describe('an exchange', () => {
  test('roots a chain with a proof and an actor token', async () => {
    const grant = await root({}, { ...target, resource: [API, 'https://other.example/'] });
    expect(grant).toMatchObject({ chainId: 'chain-1', audience: RAS, scopes: ['trips.read'], expiresAt: NOW + 300 });
    const [{ form, headers }] = posts();
    expect(form.get('subject_token_type')).toBe('urn:ietf:params:oauth:token-type:id_token');
    expect(form.getAll('resource')).toHaveLength(2);
    expect(decodeJwt(form.get('actor_token')).aud).toBe(BROKER);
    const { payload } = await jwtVerify(headers.get('dpop'), EmbeddedJWK, { typ: 'dpop+jwt' });
    expect(payload).toMatchObject({ htm: 'POST', htu: 'https://onward.example/token', iat: NOW });
  });

  test('continues one, and discovers only once', async () => {
    const workload = world.workload('travel', key);
    for (const assertion of ['first', 'second']) await workload.continue({ assertion }, target);
    expect(posts().map(({ form }) => form.get('subject_token'))).toEqual(['first', 'second']);
    expect(posts()[0].form.get('subject_token_type')).toMatch(/:identity-continuation$/);
    expect(world.requests).toHaveLength(3);
  });

  test('never reads an empty list of scopes as all of them', async () => {
    for (const scopes of [[], ['']]) await expect(root({}, { ...target, scopes })).rejects.toThrow(TypeError);
  });

  test('refuses a grant that is not bound to its key', async () => {
    for (const cnf of [undefined, { jkt: otherKey.thumbprint }]) {
      serve(BROKER, () => granted({ cnf }));
      await expect(root()).rejects.toMatchObject({ code: 'grant_unbound' });
    }
  });

  test('refuses an answer that is no grant', async () => {
    for (const answer of [
      () => granted({}, { issued_token_type: 'other' }),
      () => granted({}, { access_token: 'opaque' }),
      () => granted({}, { chain_id: 7 }),
      () => granted({}, { padding: 'x'.repeat(2 ** 20) }),
      () => new Response('<html>', { status: 502 }),
      () => new Response('<html>', { status: 400, headers: { 'dpop-nonce': 'n' } }),
    ]) {
      serve(BROKER, answer);
      await expect(root()).rejects.toMatchObject({ code: 'response_invalid' });
    }
  });

  test('throws a refusal with its OAuth error', async () => {
    const init = { status: 503, headers: { 'retry-after': '5' } };
    serve(BROKER, () => Response.json({ error: 'temporarily_unavailable', error_description: 'Later.' }, init));
    const error = await root().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RefusalError);
    expect(error).toMatchObject({ code: 'refused', status: 503, description: 'Later.', retryAfter: 5 });
  });

  test('throws a step-up with its parameters', async () => {
    const body = { error: 'insufficient_user_authentication', max_age: 0, acr_values: 'gold silver' };
    serve(BROKER, () => Response.json(body, { status: 400 }));
    const error = await root().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(StepUpError);
    expect(error).toMatchObject({ code: 'step_up_required', maxAge: 0, acrValues: ['gold', 'silver'] });
  });

  test('tries once more for a nonce, with a new client assertion addressed to the issuer', async () => {
    serve(BROKER, () => Response.json({ error: 'use_dpop_nonce' }, { status: 400, headers: { 'dpop-nonce': 'n-1' } }));
    const client = { method: 'private_key_jwt', clientId: 'travel', key };
    await expect(root({ client })).rejects.toMatchObject({ error: 'use_dpop_nonce' });
    expect(posts().map(({ headers }) => decodeJwt(headers.get('dpop')).nonce)).toEqual([undefined, 'n-1']);
    const [first, second] = posts().map(({ form }) => decodeJwt(form.get('client_assertion')));
    expect(first).toMatchObject({ iss: 'travel', sub: 'travel', aud: BROKER });
    expect(second.jti).not.toBe(first.jti);
  });

  test('works with an imported key, and publishes only its public half', async () => {
    for (const alg of ['ES256', 'PS256', 'EdDSA']) {
      const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
      const imported = await importKey(await exportJWK(privateKey), alg);
      serve(BROKER, () => granted({ cnf: { jkt: imported.thumbprint } }));
      await root({ key: imported });
      expect(decodeProtectedHeader(posts().at(-1).headers.get('dpop')).jwk).toEqual(await exportJWK(publicKey));
      await expect(importKey(await exportJWK(publicKey), alg)).rejects.toThrow(TypeError);
    }
  });
});

describe('redeeming and calling', () => {
  const client = { method: 'client_secret_post', clientId: 'travel', secret: SECRET };

  test('picks the grant type from the metadata, and keeps its credentials for Onward to itself', async () => {
    const workload = world.workload('travel', key, { client: { ...client, secret: 'for-onward' } });
    const grant = await workload.root(subject, target);
    for (const type of ['jwt-bearer', 'jwt-dpop'].map((name) => `urn:ietf:params:oauth:grant-type:${name}`)) {
      world.now += 3600;
      serve(RAS, () => Response.json({ access_token: 'at', token_type: 'dpop' }), { grant_types_supported: [type] });
      expect(await workload.redeem(grant, { client })).toEqual({ token: 'at', type: 'DPoP', scopes: ['trips.read'] });
      const sent = { grant_type: type, assertion: grant.token, client_id: 'travel', client_secret: SECRET };
      expect(Object.fromEntries(posts().at(-1).form)).toEqual(sent);
    }
  });

  test('takes a bearer token only when told to', async () => {
    serve(RAS, () => Response.json({ access_token: 'at', token_type: 'Bearer' }));
    world.host(API, ({ headers }) => new Response(headers.get('authorization')));
    const [workload, grant] = [world.workload('travel', key), await root()];
    await expect(workload.redeem(grant, { client })).rejects.toMatchObject({ code: 'access_token_unbound' });
    const token = await workload.redeem(grant, { client, allowBearer: true });
    expect(await (await workload.call(token, API)).text()).toBe('Bearer at');
  });

  test("answers an API's nonce challenge", async () => {
    const headers = { 'www-authenticate': 'DPoP error="use_dpop_nonce"', 'dpop-nonce': 'n-2' };
    world.host(API, async (request) =>
      decodeJwt(request.headers.get('dpop')).nonce === 'n-2'
        ? new Response(await request.text())
        : new Response(null, { status: 401, headers }),
    );
    const init = { method: 'post', body: 'again' };
    const response = await world
      .workload('travel', key)
      .call({ token: 'at', type: 'DPoP' }, `${API}trips?page=2`, init);
    expect(await response.text()).toBe('again');
    expect(decodeJwt(posts()[1].headers.get('dpop'))).toMatchObject({ htm: 'POST', htu: `${API}trips` });
  });
});

describe('the transport', () => {
  async function listen(handler) {
    const server = createServer(handler);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${server.address().port}`;
  }

  test('falls back to OpenID Connect discovery', async () => {
    const metadata = { issuer: BROKER, token_endpoint: `${BROKER}/token` };
    world.host(BROKER, ({ url }) => Response.json(metadata, { status: url.includes('openid') ? 200 : 404 }));
    expect(await discover(BROKER, world.options)).toEqual(metadata);
    expect(world.requests.map(({ url }) => url)).toEqual([
      'https://onward.example/.well-known/oauth-authorization-server/t/acme',
      `${BROKER}/.well-known/openid-configuration`,
    ]);
  });

  test("refuses another issuer's metadata", async () => {
    serve(BROKER, granted, { issuer: `${BROKER}/` });
    await expect(root()).rejects.toMatchObject({ code: 'response_invalid' });
  });

  test('sends nothing to an insecure URL', async () => {
    for (const url of ['http://a.example/', 'http://127.0.0.1.example/', 'https://u:p@a.example/', 'ftp://a', 'a']) {
      serve(BROKER, granted, { token_endpoint: url });
      await expect(root(), url).rejects.toMatchObject({ code: 'insecure_url' });
      expect(() => new Workload({ issuer: url, key, actorToken: () => '', ...world.options })).toThrow(/https/);
    }
    expect(posts()).toEqual([]);
  });

  test('reports a server that is out of reach', async () => {
    world.hosts.clear();
    await expect(root()).rejects.toMatchObject({ code: 'unreachable' });
  });

  test('follows no redirect', async () => {
    const paths = [];
    const url = await listen((request, response) => {
      paths.push(request.url);
      response.writeHead(307, { location: '/elsewhere' }).end();
    });
    await expect(discover(url)).rejects.toMatchObject({ code: 'redirected' });
    expect(paths).toHaveLength(1);
  });

  test('gives up on a server that stalls, before or within its body', async () => {
    for (const stall of [() => undefined, (_, response) => response.write('{')]) {
      await expect(discover(await listen(stall), { timeoutMs: 200 })).rejects.toMatchObject({ code: 'timeout' });
    }
  });
});
