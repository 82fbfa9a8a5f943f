import { KEYS, sampleConfig, SampleTenant, WIKI_SECRET } from '@onward/testkit';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { expectRefusal, useServer } from './harness.ts';

const server = useServer();
const unborn = () => new SampleTenant(server.url, undefined, () => server.now);

describe('the tenant file', () => {
  test('creates the tenant, and comes back without its secrets', async () => {
    const { admin } = unborn();
    expect((await admin.send('PUT', '/config?dryRun=true', sampleConfig())).body).toMatchObject({
      created: true,
      version: 0,
    });
    expect((await admin.send('GET', '/config')).status).toBe(404);
    expect((await admin.send('PUT', '/config', stringify(sampleConfig()))).status).toBe(201);
    const stored = await admin.send('GET', '/config');
    const expected = sampleConfig();
    delete expected.clients[3].secret;
    expect([stored.body, stored.headers.get('etag')]).toEqual([expected, '"1"']);
  });

  test('keeps a secret that is left out, replaces one that is given, and logs neither', async () => {
    const tenant = await server.tenant();
    const exported = await tenant.admin.call('GET', '/config');
    expect(await tenant.admin.call('PUT', '/config', exported)).toMatchObject({ version: 1, changes: [] });
    expect((await tenant.direct({ client: 'wiki' })).status).toBe(200);
    await tenant.apply((config) => (config.clients[3].secret = `${WIKI_SECRET}-2`));
    expect((await tenant.admin.caused()).at(-1).data).toEqual({
      version: 2,
      by: { kind: 'operator' },
      before: {},
      after: {},
      secretsChanged: ['clients.wiki.secret'],
    });
    await expectRefusal(tenant, tenant.direct({ client: 'wiki' }), 'invalid_client', 'client_secret_wrong');
  });

  test('is logged as who changed what, before and after', async () => {
    const tenant = await server.tenant();
    const before = tenant.config.policies[0];
    await tenant.apply((config) => (config.policies[0].groups = ['finance']));
    expect((await tenant.admin.caused()).at(-1)).toMatchObject({
      type: 'onward.config.changed.v1',
      data: {
        by: { kind: 'operator' },
        before: { policies: [before] },
        after: { policies: [{ ...before, groups: ['finance'] }] },
      },
    });
  });

  test('honours If-Match, also between writers that race', async () => {
    const { admin, config } = await server.tenant();
    const put = (name) => admin.send('PUT', '/config', { ...config, name }, { 'if-match': '"1"' });
    const answers = await Promise.all(['a', 'b', 'c', 'd'].map(put));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
  });

  test.for([
    ['name: Acme\nclinets: []\n', 'clinets', 2, 'Unknown key'],
    ['policies:\n  - id: p\n    clients:\n      - ghost\n', 'policies[0].clients[0]', 4, 'No entry of clients'],
    [
      '{\n "policies": [\n  {"id": "p",\n   "chain": {"maxDepth": 1, "lifetime": "soon"}}]}',
      'policies[0].chain.lifetime',
      4,
      'duration',
    ],
    ['clients:\n  - id: a\n    secret: short\n', 'clients[0].secret', 3, '32 characters'],
    ['clients:\n  - id: a\n', 'clients[0]', 2, 'a way to authenticate'],
    [
      'workloadIssuers:\n  - { id: w, issuer: w, jwksUri: "http://keys.example/" }\n',
      'workloadIssuers[0].jwksUri',
      2,
      'https',
    ],
    ['name: a\nname: b\n', '', 2, 'repeated'],
    ['name: "a\\0b"\n', 'name', 1, 'NUL'],
    ['', '', 1, 'empty'],
  ])('names the path and line of a fault: %j', async ([file, path, line, message]) => {
    const tenant = await server.tenant();
    const answer = await tenant.admin.send('PUT', '/config', file);
    expect([answer.status, answer.headers.get('content-type')]).toEqual([
      400,
      expect.stringContaining('application/problem+json'),
    ]);
    expect(answer.body.errors).toEqual([{ path, line, message: expect.stringContaining(message) }]);
    expect(await tenant.admin.caused()).toHaveLength(1);
  });

  test('refuses a private key, and does not repeat it', async () => {
    const jwk = KEYS.sso.privateKey.export({ format: 'jwk' });
    const answer = await unborn().admin.send('PUT', '/config', { clients: [{ id: 'a', jwks: { keys: [jwk] } }] });
    expect(answer.body.detail).toContain('private members');
    expect(JSON.stringify(answer.body)).not.toContain(jwk.d);
  });

  test('may have every list empty or absent, and 8 MiB at most', async () => {
    const { admin } = unborn();
    expect((await admin.send('PUT', '/config', 'clients:\npolicies: []\n')).status).toBe(201);
    expect((await admin.send('PUT', '/config', '{}'.padEnd(8 * 2 ** 20))).status).toBe(200);
    expect((await admin.send('PUT', '/config', '{}'.padEnd(8 * 2 ** 20 + 1))).status).toBe(413);
  });
});

describe('a tenant', () => {
  test('has its own signing keys, and the database holds no key or secret in the clear', async () => {
    const tenants = [await server.tenant(), await server.tenant()];
    const [first, second] = await Promise.all(
      tenants.map(async ({ issuer }) => (await (await fetch(`${issuer}/jwks`)).json()).keys),
    );
    expect(first).toEqual([
      {
        kty: 'EC',
        crv: 'P-256',
        x: expect.any(String),
        y: expect.any(String),
        kid: expect.any(String),
        alg: 'ES256',
        use: 'sig',
      },
    ]);
    expect(second[0].x).not.toBe(first[0].x);
    const stored = await server.sql(
      `SELECT encode(sealed_key, 'escape') AS value FROM signing_keys UNION SELECT hash FROM client_secrets UNION SELECT document FROM configs`,
    );
    expect(JSON.stringify(stored)).not.toMatch(/PRIVATE KEY|wiki-secret/);
    await expect(server.start({ ONWARD_MASTER_KEY: 'another-key'.repeat(4) })).rejects.toThrow('not the key');
  });

  test('publishes its metadata under all four names', async () => {
    const { id, issuer } = await server.tenant();
    for (const name of ['oauth-authorization-server', 'openid-configuration']) {
      for (const url of [`${server.url}/.well-known/${name}/t/${id}`, `${issuer}/.well-known/${name}`]) {
        expect(await (await fetch(url)).json()).toMatchObject({
          issuer,
          token_endpoint: `${issuer}/token`,
          authorization_endpoint: `${issuer}/authorize`,
          code_challenge_methods_supported: ['S256'],
          identity_chaining_requested_token_types_supported: ['urn:ietf:params:oauth:token-type:id-jag'],
        });
      }
    }
    expect((await (await fetch(`${issuer}/authorize?response_type=code`)).json()).error).toBe(
      'unsupported_response_type',
    );
  });
});
