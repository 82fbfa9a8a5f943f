import { readAnswer, SampleTenant } from '@onward/testkit';
import { beforeEach, describe, expect, test } from 'vitest';
import { eventOf, expectRefusal, useServer } from './harness.ts';

const server = useServer();
let tenant;

beforeEach(async () => {
  tenant = await server.tenant();
});

async function expectCleanRefusal(answer) {
  expect([400, 401]).toContain(answer.status);
  expect(answer.body.error_description).toMatch(/^[\x20\x21\x23-\x5b\x5d-\x7e]+$/);
  const event = await eventOf(tenant, answer);
  expect(JSON.stringify(event)).not.toMatch(/\\u0000|\\ud[89ab]|x{700}/);
  return event;
}

describe('NUL, half a surrogate pair or 5,000 characters', () => {
  test('in any parameter get a 4xx and a clean event', async () => {
    const chain = await tenant.root();
    for (const request of [await tenant.hopRequest(chain), await tenant.directRequest({ client: 'wiki' })]) {
      for (const name of new URLSearchParams(request.body).keys()) {
        for (const value of ['a%00b', 'a%ED%A0%80', 'x'.repeat(5000)]) {
          const body = request.body.replace(new RegExp(`(?<=(^|&)${name}=)[^&]*`), value);
          const event = await expectCleanRefusal(await tenant.send({ ...request, body }));
          if (name === 'audience') expect(event.data.request.audience).toMatch(/^(a\ufffd+b?|x+…)$/);
        }
      }
      server.now++;
    }
  });

  test('in any claim get a 4xx and a clean event', async () => {
    const chain = await tenant.root();
    for (const value of ['a\0b', 'a\ud800', 'x'.repeat(5000)]) {
      const act = { sub: value };
      for (const change of [
        ...['iss', 'aud', 'chain_id', 'jti'].map((name) => ({ assertion: { claims: { [name]: value } } })),
        { assertion: { claims: { act } } },
        { assertion: { header: { kid: value } } },
        ...['iss', 'sub', 'aud'].map((name) => ({ actorToken: { claims: { [name]: value } } })),
        ...['jti', 'htu', 'htm'].map((name) => ({ proof: { claims: { [name]: value } } })),
      ]) {
        await expectCleanRefusal(await tenant.hop(chain, change));
      }
      for (const name of ['iss', 'sub', 'aud', 'sid', 'acr', 'amr', 'groups', 'email', 'name']) {
        await expectCleanRefusal(await tenant.direct({ idToken: { claims: { [name]: value } } }));
      }
    }
  });
});

test('a request that is no form, or no POST, is refused and logged', async () => {
  const { body } = await tenant.directRequest({ client: 'wiki' });
  for (const type of ['application/json', 'text/plain', ';;']) {
    await expectRefusal(
      tenant,
      tenant.send({ body, headers: { 'content-type': type } }),
      'invalid_request',
      'body_malformed',
    );
  }
  const answer = await readAnswer(await fetch(`${tenant.issuer}/token?${body}`));
  expect([answer.status, answer.headers.get('allow')]).toEqual([405, 'POST']);
  expect((await eventOf(tenant, answer)).data.reason).toBe('method_not_allowed');
});

test('an unknown tenant is a 404', async () => {
  for (const id of ['nobody', 'UPPER', '%00', '%E0%A4%A', 'x'.repeat(2000)]) {
    const answer = await new SampleTenant(server.url, id).direct({ client: 'wiki' });
    expect([400, 404, 414]).toContain(answer.status);
    expect(answer.body.error).toBe('invalid_request');
  }
});

test('events carry the request id and a well-formed traceparent', async () => {
  const traceparent = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';
  const good = await tenant.direct({ headers: { traceparent, 'x-request-id': 'req-1' } });
  expect(await eventOf(tenant, good)).toMatchObject({ requestid: 'req-1', traceparent });
  const event = await eventOf(tenant, await tenant.direct({ headers: { traceparent: '<b>', 'x-request-id': '<b>' } }));
  expect(JSON.stringify(event)).not.toContain('<b>');
});

describe('limits', () => {
  test('a body over 256 KiB gets 413, with a length or without', async () => {
    const { body, headers } = await tenant.directRequest({ client: 'wiki' });
    const sized = (length) => `${body}&assertion=`.padEnd(length, 'x');
    expect((await tenant.send({ headers, body: sized(256 * 1024) })).status).toBe(200);
    const answer = await tenant.send({ headers, body: sized(256 * 1024 + 1) });
    expect([answer.status, (await eventOf(tenant, answer)).data.reason]).toEqual([413, 'body_too_large']);
    expect((await tenant.send({ headers, body: new Blob([sized(300_000)]).stream(), duplex: 'half' })).status).toBe(
      413,
    );
  });

  test('JSON in a token nests 32 deep at most', async () => {
    const nested = (depth) => ({
      idToken: { claims: { deep: JSON.parse('['.repeat(depth - 1) + ']'.repeat(depth - 1)) } },
    });
    expect((await tenant.direct(nested(32))).status).toBe(200);
    await expectRefusal(tenant, tenant.direct(nested(33)), 'invalid_request', 'token_too_deep');
  });

  test('failed authentications past 100 a second get 429, and are summarized', async () => {
    const guess = await tenant.directRequest({ client: 'wiki', fields: { client_secret: 'wrong' } });
    const answers = [];
    for (let sent = 0; sent < 130; sent++) answers.push(await tenant.send(guess));
    expect(answers.map(({ status }) => status)).toEqual([...Array(100).fill(401), ...Array(30).fill(429)]);
    expect(answers.at(-1).headers.get('retry-after')).toBe('1');
    expect((await tenant.direct({ client: 'wiki' })).status).toBe(429);
    expect((await tenant.direct()).status).toBe(200);

    const ofType = async (type) => (await tenant.admin.log()).filter((event) => event.type === `onward.${type}.v1`);
    await expect
      .poll(async () => (await ofType('refusals.summarized')).reduce((sum, { data }) => sum + data.count, 0))
      .toBe(31);
    expect(await ofType('exchange.denied')).toHaveLength(100);
    server.now++;
    expect((await tenant.direct({ client: 'wiki' })).status).toBe(200);
  });

  test.for(['client assertion', 'proof'])("copies of a used %s do not use up the client's rate", async (kind) => {
    await tenant.apply((config) => (config.settings = { clientRateLimit: 3 }));
    const fresh = async () => tenant.directRequest(kind === 'proof' ? {} : { fields: await tenant.clientAssertion() });
    const captured = await fresh();
    const statuses = [];
    for (let sent = 0; sent < 110; sent++) statuses.push((await tenant.send(captured)).status);
    expect(statuses).toEqual([200, ...Array(101).fill(kind === 'proof' ? 400 : 401), ...Array(8).fill(429)]);
    expect((await tenant.admin.log()).filter(({ type }) => type.includes('replay'))).toHaveLength(101);
    expect((await tenant.send(await fresh())).status).toBe(200);
  });

  test("a client past the tenant's rate gets 429, and others do not", async () => {
    await tenant.apply((config) => (config.settings = { clientRateLimit: 3 }));
    const statuses = [];
    for (let sent = 0; sent < 5; sent++) statuses.push((await tenant.direct()).status);
    expect([...statuses, (await tenant.direct({ client: 'wiki' })).status]).toEqual([200, 200, 200, 429, 429, 200]);
  });
});
