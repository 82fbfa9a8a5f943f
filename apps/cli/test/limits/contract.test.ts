import { once } from 'node:events';
import { Agent, request as httpRequest } from 'node:http';
import { connect } from 'node:net';
import { KEYS, listen, Signer, tokenRequest, WIKI_SECRET } from '@onward/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { filled, KIB, MIB, useCappedServer } from './capped-server.ts';

const CAP = { heap: 384, resident: 700 };
const server = useCappedServer(CAP);

/** Sends the whole body, whenever the answer comes, and returns the status. */
async function upload(method, url, headers, chunks, framing) {
  const { port, host, pathname } = new URL(url);
  const socket = connect(Number(port), '127.0.0.1').on('error', () => undefined);
  const answered = once(socket, 'data');
  const write = (data) => new Promise((resolve) => socket.write(data, resolve));
  const chunked = framing === 'chunked';
  const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  const all = { host, ...headers, ...(chunked ? { 'transfer-encoding': 'chunked' } : { 'content-length': length }) };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  await write(`${method} ${pathname} HTTP/1.1\r\n${lines.join('')}\r\n`);
  for (const chunk of chunked ? [...chunks, ''] : chunks) {
    for (const part of chunked ? [`${chunk.length.toString(16)}\r\n`, chunk, '\r\n'] : [chunk]) await write(part);
  }
  const [answer] = await answered;
  socket.destroy();
  return Number(answer.toString().split(' ')[1]);
}

/** The server could not hold this and stay under its cap. */
const FAR_PAST = Array(CAP.resident).fill(Buffer.alloc(MIB, ' '));

/** Sends one request many times over, and counts the statuses. */
async function repeat(times, url, { headers, body }) {
  const [agent, counts] = [new Agent({ keepAlive: true }), {}];
  let left = times;
  const sendAll = async () => {
    while (left-- > 0) {
      const [response] = await once(httpRequest(url, { method: 'POST', headers, agent }).end(body), 'response');
      await once(response.resume(), 'end');
      counts[response.statusCode] = (counts[response.statusCode] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: 64 }, sendAll)).finally(() => agent.destroy());
  return counts;
}

describe.for(['content-length', 'chunked'])('sent with %s', (framing) => {
  test('an OAuth request body has 256 KiB at most', async () => {
    const tenant = await server.tenant();
    const { headers, body } = await tenant.directRequest({ client: 'wiki' });
    const post = (route, chunks) => upload('POST', `${tenant.issuer}/${route}`, headers, chunks, framing);
    const sized = (length) => [`${body}&token=`.padEnd(length, 'x')];
    const routes = { token: 200, revoke: 200, introspect: 200, 'backchannel-logout': 400, 'ssf/events': 400 };
    for (const [route, status] of Object.entries({ ...routes, 'global-token-revocation': 401 })) {
      const statuses = [await post(route, sized(256 * KIB)), await post(route, sized(256 * KIB + 1))];
      expect(statuses, route).toEqual([status, 413]);
    }
    expect(await post('token', FAR_PAST)).toBe(413);
  });

  test('a tenant file has 8 MiB at most', async () => {
    const { admin } = await server.tenant();
    const headers = { authorization: `Bearer ${admin.token}` };
    const put = (chunks) => upload('PUT', `${admin.url}/config`, headers, chunks, framing);
    expect(await put(['name: Fits\n#'.padEnd(8 * MIB)])).toBe(200);
    expect(await put(['name: Too large\n#'.padEnd(8 * MIB + 1)])).toBe(413);
    expect(await put(FAR_PAST)).toBe(413);
    expect(await admin.call('GET', '/config')).toEqual({ name: 'Fits' });
  });
});

test('JSON in a token nests 32 deep at most', async () => {
  const tenant = await server.tenant();
  const claims = Buffer.from((await tenant.idToken('wiki')).split('.')[1], 'base64url').toString();
  const nested = async (depth) => {
    const deep = `{"deep":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)},${claims.slice(1)}`;
    const { status, body } = await tenant.direct({
      client: 'wiki',
      fields: { subject_token: await KEYS.sso.sign(deep) },
    });
    return body.error ?? status;
  };
  expect([await nested(32), await nested(33), await nested(90_000)]).toEqual([
    200,
    'invalid_request',
    'invalid_request',
  ]);
});

test('an address has 100 failed authentications a second', async () => {
  const tenant = await server.tenant();
  const guess = await tenant.directRequest({ client: 'wiki', fields: { client_secret: 'wrong' } });
  expect(await repeat(100, `${tenant.issuer}/token`, guess)).toEqual({ 401: 100 });
  expect(await repeat(900, `${tenant.issuer}/token`, guess)).toEqual({ 429: 900 });
  await server.wait(1);
  expect((await tenant.direct({ client: 'wiki' })).status).toBe(200);
});

test('a client has 10,000 requests a second, or as few as its tenant sets', async () => {
  const lowered = await server.tenant((config) => (config.settings = { clientRateLimit: 50 }));
  for (const [tenant, limit] of [
    [lowered, 50],
    [await server.tenant(), 10_000],
  ]) {
    // These count as any other, and cost the least.
    const revocation = tokenRequest({ client_id: 'wiki', client_secret: WIKI_SECRET, token: 'unknown' });
    expect(await repeat(limit - 1, `${tenant.issuer}/revoke`, revocation)).toEqual({ 200: limit - 1 });
    const exchange = await tenant.directRequest({ client: 'wiki' });
    expect(await repeat(201, `${tenant.issuer}/token`, exchange)).toEqual({ 200: 1, 429: 200 });
    await server.wait(1);
    expect((await tenant.send(exchange)).status).toBe(200);
  }
});

test("an issuer's keys are fetched again for an unknown key once in 5 s", async () => {
  let fetches = 0;
  const provider = await listen((_, response) => response.end(JSON.stringify((fetches++, KEYS.sso.jwks))));
  onTestFinished(() => provider.close());
  const tenant = await server.tenant(({ identityProviders: [sso] }) =>
    Object.assign(sso, { jwks: undefined, jwksUri: provider.url }),
  );
  expect([(await tenant.direct()).status, fetches]).toEqual([200, 1]);
  const unknown = await tenant.directRequest({ client: 'wiki', idToken: { signer: new Signer() } });
  for (const [seconds, total] of [
    [5, 2],
    [4, 2],
    [1, 3],
  ]) {
    await server.wait(seconds);
    expect([await repeat(100, `${tenant.issuer}/token`, unknown), fetches]).toEqual([{ 400: 100 }, total]);
    expect((await tenant.direct()).status).toBe(200);
  }
});

test('a tenant file that fills its 8 MiB with entries is applied', async () => {
  const { admin } = await server.tenant();
  const client = (index) => `  - id: client-${index}\n    name: ${'n'.repeat(150)}\n    secret: ${WIKI_SECRET}\n`;
  const file = filled('clients:\n', client);
  expect((await admin.send('PUT', '/config', file)).status).toBe(200);
  expect((await admin.call('GET', '/config')).clients).toHaveLength(file.split('- id').length - 1);
});
