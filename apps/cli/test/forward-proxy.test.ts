import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import https from 'node:https';
import { connect, createServer } from 'node:net';
import path from 'node:path';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import {
  createDatabase,
  freePort,
  keyOf,
  KEYS,
  listen,
  missing,
  Pki,
  Running,
  SampleTenant,
  tokenType,
  UpstreamProvider,
} from '@onward/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { serve } from './cli.ts';

describe.skipIf(missing('tinyproxy', 'openssl'))('behind tinyproxy', () => {
  let pki;
  beforeAll(() => void (pki = new Pki()));
  afterAll(() => pki.dispose());

  async function startProxy(...lines) {
    const [port, file] = [await freePort(), path.join(pki.folder, 'tinyproxy.conf')];
    writeFileSync(file, [`Port ${port}`, 'Listen 127.0.0.1', 'LogLevel Info', ...lines, ''].join('\n'));
    const proxy = new Running('tinyproxy', ['-d', '-c', file]);
    onTestFinished(() => proxy.stop('SIGKILL'));
    await expect.poll(() => proxy.stdout).toContain('Accepting connections');
    return { address: `127.0.0.1:${port}`, log: () => proxy.stdout };
  }

  /** Every party that Onward calls, over TLS. */
  async function startParty(name) {
    const calls = [];
    const answers = {
      '/keys': { keys: [KEYS.sso.jwk] },
      '/introspect': { active: true, sub: 'travel-service', cnf: { jkt: keyOf('travel-service').jkt } },
      '/services/collector/event': { code: 0 },
    };
    const identity = pki.issue('/CN=party', { extensions: [`subjectAltName=${name}`] });
    const server = https.createServer({ cert: identity.cert, key: identity.key }, async (request, response) => {
      await text(request);
      const { url, headers, socket } = request;
      calls.push({ url, headers, servername: socket.servername });
      response.end(JSON.stringify(answers[url] ?? {}));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return { port: server.address().port, calls };
  }

  async function startOnward(environment) {
    const unset = { https_proxy: '', http_proxy: '', no_proxy: '', NO_PROXY: '' };
    const settings = { DATABASE_URL: await createDatabase(), NODE_EXTRA_CA_CERTS: pki.root.certFile };
    const server = await serve({ ...unset, ...settings, ...environment });
    const tenant = await new SampleTenant(server.url).apply();
    const errorOf = async (jwksUri) => (await tenant.admin.call('POST', '/key-checks', { jwksUri })).error;
    return { server, tenant, errorOf };
  }

  test('keys, introspection, sinks, notices, polls and sign-in all go through it', async () => {
    const proxy = await startProxy('BasicAuth onward hunter2');
    const url = `http://onward:hunter%32@${proxy.address}`;
    const { server, tenant, errorOf } = await startOnward({ HTTPS_PROXY: url, HTTP_PROXY: url });
    const kinds = ['/keys', '/introspect', '/services/collector/event', '/notices', '/poll'];
    const parties = await Promise.all(kinds.map(() => startParty('DNS:localhost')));
    const [keys, introspection, sink, receiver, poll] = parties.map(
      ({ port }, at) => `https://localhost:${port}${kinds[at]}`,
    );
    await tenant.apply((config) => {
      Object.assign(config.identityProviders[0], { jwks: undefined, jwksUri: keys, signals: { poll: { url: poll } } });
      config.workloadIssuers[0].introspection = { url: introspection, clientId: 'onward', clientSecret: 's' };
      config.sinks = [{ id: 'splunk', type: 'splunk-hec', url: sink, token: 'hec' }];
      config.audiences[0].receiver = { url: receiver };
    });
    const chain = await tenant.root();
    const opaque = { fields: { actor_token: 'opaque', actor_token_type: tokenType('access_token') } };
    expect((await tenant.hop(chain, opaque)).status).toBe(200);
    await tenant.admin.call('POST', `/chains/${chain}/revoke`);
    for (const [at, { port, calls }] of parties.entries()) {
      await expect
        .poll(() => calls[0])
        .toMatchObject({ url: kinds[at], servername: 'localhost', headers: { host: `localhost:${port}` } });
      expect(calls[0].headers).not.toHaveProperty('proxy-authorization');
      await expect.poll(proxy.log).toContain(`CONNECT 127.0.0.1:${port} `);
    }

    // The certificate is checked against the URL's host, and not against the address in the tunnel.
    const byAddress = await startParty('IP:127.0.0.1');
    expect(await errorOf(`https://127.0.0.1:${byAddress.port}/keys`)).toBeUndefined();
    expect(await errorOf(`https://localhost:${byAddress.port}/keys`)).toContain('ALTNAME_INVALID');
    expect(await errorOf(keys.replace('localhost', '127.0.0.1'))).toContain('ALTNAME_INVALID');

    const upstream = await UpstreamProvider.start(tenant.issuer);
    onTestFinished(() => upstream.close());
    const redirect_uri = 'https://wiki.example/back';
    await tenant.apply((config) => {
      config.identityProviders = [upstream.entry()];
      config.clients[3].redirectUris = [redirect_uri];
    });
    const pkce = { code_challenge: 'A'.repeat(43), code_challenge_method: 'S256' };
    const query = new URLSearchParams({
      client_id: 'wiki',
      response_type: 'code',
      scope: 'openid',
      redirect_uri,
      ...pkce,
    });
    expect((await upstream.browse(`${tenant.issuer}/authorize?${query}`)).url.searchParams.has('code')).toBe(true);
    await expect.poll(proxy.log).toContain(`POST ${upstream.entry().issuer}/token `);
    expect(server.stdout + server.stderr).not.toContain('hunter');
  });

  test("its refusal is named, nothing goes round it, and NO_PROXY's hosts go straight", async () => {
    const proxy = await startProxy('BasicAuth onward hunter2');
    const { errorOf } = await startOnward({ https_proxy: proxy.address, NO_PROXY: 'other.example,127.0.0.0/8' });
    const { port, calls } = await startParty('DNS:localhost,IP:127.0.0.1');
    expect(await errorOf(`https://localhost:${port}/keys`)).toMatch(/status 407.*password in HTTPS_PROXY/);
    expect(calls).toEqual([]);
    expect(await errorOf(`https://127.0.0.1:${port}/keys`)).toBeUndefined();
  });

  test('one that allows hosts by name needs ONWARD_PROXY_RESOLVES, and the refusal says so', async () => {
    const allowed = path.join(pki.folder, 'allowed');
    writeFileSync(allowed, '^localhost$\n');
    const { address } = await startProxy(`Filter "${allowed}"`, 'FilterDefaultDeny Yes');
    const keys = `https://localhost:${(await startParty('DNS:localhost')).port}/keys`;
    expect(await (await startOnward({ HTTPS_PROXY: address })).errorOf(keys)).toMatch(/403.*ONWARD_PROXY_RESOLVES/);
    expect(
      await (await startOnward({ HTTPS_PROXY: address, ONWARD_PROXY_RESOLVES: 'true' })).errorOf(keys),
    ).toBeUndefined();
  });

  test('one that is reached over https gets the password only if its certificate is right', async () => {
    const proxy = await startProxy('BasicAuth onward hunter2');
    const identity = (name, by?) => pki.issue('/CN=proxy', { by, extensions: [`subjectAltName=DNS:${name}`] });
    // tinyproxy has no TLS of its own.
    const front = tls.createServer((socket) => {
      const plain = connect(Number(proxy.address.split(':')[1]), '127.0.0.1');
      pipeline(socket, plain, socket, () => undefined);
    });
    await once(front.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void front.close());
    const url = `https://onward:hunter2@localhost:${front.address().port}`;
    const { errorOf } = await startOnward({ HTTPS_PROXY: url, HTTP_PROXY: url });
    const party = await startParty('DNS:localhost');
    const plainParty = await listen((_, response) => response.end(JSON.stringify({ keys: [KEYS.sso.jwk] })));
    onTestFinished(plainParty.close);
    const errorsWith = (certificate) => {
      front.setSecureContext(certificate);
      return Promise.all([`https://localhost:${party.port}/keys`, `${plainParty.url}/keys`].map(errorOf));
    };

    const twice = (code) => Array(2).fill(expect.stringContaining(code));
    expect(await errorsWith(identity('localhost', 'itself'))).toEqual(twice('SELF_SIGNED'));
    expect(await errorsWith(identity('proxy.example'))).toEqual(twice('ALTNAME_INVALID'));
    expect(proxy.log()).not.toContain('/1.1');

    expect(await errorsWith(identity('localhost'))).toEqual([undefined, undefined]);
    await expect.poll(proxy.log).toContain(`CONNECT 127.0.0.1:${party.port} `);
    await expect.poll(proxy.log).toContain(`GET ${plainParty.url}/keys `);
    expect(party.calls).toMatchObject([{ servername: 'localhost' }]);
    // The proxy's certificate, which is for localhost too, does not stand in for the party's.
    expect(await errorOf(`https://localhost:${(await startParty('DNS:other.example')).port}/keys`)).toContain(
      'ALTNAME_INVALID',
    );
  });

  test('a proxy that is silent or gone is named, and keeps no connection', async () => {
    let closed = 0;
    const silent = createServer((socket) =>
      socket
        .on('error', () => undefined)
        .on('close', () => closed++)
        .resume(),
    );
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void silent.close());
    const party = await listen(() => undefined);
    onTestFinished(party.close);
    const { errorOf } = await startOnward({ HTTPS_PROXY: `127.0.0.1:${silent.address().port}` });
    expect(await errorOf(`https://127.0.0.1:${party.port}`)).toBe(
      'No full answer came through the proxy in 5 seconds.',
    );
    await expect.poll(() => closed).toBe(1);
    await once(silent.close(), 'close');
    expect(await errorOf(`https://127.0.0.1:${party.port}`)).toBe(
      'The connection through the proxy failed (ECONNREFUSED).',
    );
  });
});
