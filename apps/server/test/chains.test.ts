import { beforeEach, expect, test } from 'vitest';
import { useServer } from './harness.ts';

const server = useServer();
let tenant, admin;

beforeEach(async () => {
  tenant = await server.tenant();
  admin = tenant.admin;
});

test("a chain's events tell its whole story, oldest first", async () => {
  const chain = await tenant.root();
  await tenant.root();
  const fields = { subject_token: await tenant.assertion(chain) };
  await tenant.hop(chain, { fields });
  await tenant.hop(chain, { fields });
  await tenant.hop(chain, { fields: { scope: 'trips.write' } });
  await tenant.hop(chain, { headers: { dpop: 'broken' } });
  await admin.call('POST', `/chains/${chain}/revoke`, { reason: 'Lost laptop' });
  await tenant.hop(chain);
  const events = await admin.caused(`/chains/${chain}/events`);
  expect(events.map(({ type, data }) => [type.slice(7, -3), data.reason])).toEqual([
    ['chain.established', undefined],
    ['chain.continued', undefined],
    ['replay.rejected', 'assertion_replayed'],
    ['exchange.denied', 'scope_outside_envelope'],
    ['exchange.denied', 'dpop_proof_malformed'],
    ['chain.revoked', 'Lost laptop'],
    ['exchange.denied', 'chain_revoked'],
  ]);
});

test('revoking is idempotent', async () => {
  const chain = await tenant.root();
  const answers = await Promise.all([1, 2, 3].map(() => admin.send('POST', `/chains/${chain}/revoke`)));
  for (const { body } of answers)
    expect(body).toMatchObject({ status: 'revoked', revocation: { cause: 'admin', by: { kind: 'operator' } } });
  expect((await admin.log()).filter(({ type }) => type === 'onward.chain.revoked.v1')).toHaveLength(1);
});

test('chains are listed newest first, by status, with names, a page at a time', async () => {
  const expired = await tenant.root();
  server.now += 3600;
  const [revoked, active] = [await tenant.root(), await tenant.root()];
  await admin.call('POST', `/chains/${revoked}/revoke`);
  for (const [status, id] of Object.entries({ expired, revoked, active })) {
    expect(await admin.list(`/chains?status=${status}`)).toMatchObject([
      { id, status, user: { email: 'employee-1042@acme.example' } },
    ]);
  }
  const first = await admin.call('GET', '/chains?limit=2');
  const second = await admin.call('GET', `/chains?limit=2&cursor=${first.next}`);
  expect([...first.items, ...second.items].map(({ id }) => id)).toEqual([active, revoked, expired]);
  expect(second.next).toBeNull();
});

test('the log is read after a sequence', async () => {
  await Promise.all([tenant.root(), tenant.root(), tenant.root()]);
  const page = await admin.call('GET', '/log?after=00000000000000000001&limit=2');
  expect(page.items.map(({ sequence }) => Number(sequence))).toEqual([2, 3]);
  expect(Number((await admin.call('GET', `/log?after=${page.next}`)).items[0].sequence)).toBe(4);
});

test('bad parameters and foreign chains get problem documents', async () => {
  const foreign = await (await server.tenant()).root();
  for (const [status, method, path, body] of [
    [400, 'GET', '/chains?limit=1001'],
    [400, 'GET', '/chains?cursor=x'],
    [400, 'GET', '/chains?user=%00'],
    [400, 'GET', '/chains?stauts=active'],
    [400, 'GET', '/log?after=-1'],
    [400, 'POST', `/chains/${foreign}/revoke`, '{'],
    [404, 'GET', `/chains/${foreign}`],
    [404, 'GET', '/chains/%00/events'],
    [404, 'POST', `/chains/${foreign}/revoke`],
  ]) {
    const answer = await admin.send(method, path, body);
    expect([path, answer.status, answer.body.status]).toEqual([path, status, status]);
  }
});

test('health and metrics answer without a token', async () => {
  await tenant.root();
  for (const path of ['/healthz', '/readyz']) expect((await fetch(server.url + path)).status).toBe(200);
  expect(await (await fetch(`${server.url}/metrics`)).text()).toMatch(
    /onward_exchanges_total\{outcome="granted"\} [1-9]/,
  );
});
