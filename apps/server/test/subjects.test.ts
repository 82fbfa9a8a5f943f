import { api, ISSUERS, KEYS, ras } from '@onward/testkit';
import { beforeEach, expect, test } from 'vitest';
import { eventOf, expectRefusal, grantOf, useServer } from './harness.ts';

const server = useServer();
let tenant;

beforeEach(async () => {
  tenant = await server.tenant();
});

const direct = (claims = {}) => tenant.direct({ idToken: { claims } });
const userOf = async (claims) => (await eventOf(tenant, await direct(claims))).data.user;
const mapSubjects = (mappings) => tenant.admin.send('PATCH', '/audiences/expenses/subjects', { mappings });

test('a pairwise subject is stable, and differs by user, audience and tenant', async () => {
  const booking = {
    client: 'booking-service',
    fields: { audience: ras('booking'), resource: api('booking'), scope: undefined },
  };
  const subject = async (at, sub, change?) =>
    (await grantOf(at, at.hop(await at.root({ idToken: { claims: { sub } } }), change))).sub;
  const first = await subject(tenant, 'a');
  expect(await subject(tenant, 'a')).toBe(first);
  const others = [
    await subject(tenant, 'b'),
    await subject(tenant, 'a', booking),
    await subject(await server.tenant(), 'a'),
  ];
  expect(new Set([first, ...others]).size).toBe(4);

  await tenant.apply((config) => (config.audiences[2].subject.sector = ras('travel')));
  expect(await subject(tenant, 'a', booking)).toBe(first);
});

test('a claim subject needs its claim, and an e-mail address must not be unverified', async () => {
  await tenant.apply((config) => (config.audiences[0].subject.claim = 'email'));
  expect((await grantOf(tenant, direct())).sub).toBe('employee-1042@acme.example');
  for (const claims of [{ email: undefined }, { email: '' }, { email: {} }, { email_verified: false }]) {
    await expectRefusal(tenant, direct(claims), 'access_denied', 'subject_unresolved');
  }
});

test("one provider cannot speak for another's user by copying a claim", async () => {
  const iss = 'https://partner.example';
  await tenant.apply((config) => config.identityProviders.push({ id: 'partner', issuer: iss, jwks: KEYS.sso.jwks }));
  await grantOf(tenant, direct());
  await expectRefusal(tenant, direct({ iss }), 'access_denied', 'subject_conflict');
  await tenant.apply((config) => (config.audiences[0].subject.providers = ['sso', 'partner']));
  expect((await grantOf(tenant, direct({ iss }))).sub).toBe('employee-1042');
});

test('a directory subject needs a mapping, and follows its changes', async () => {
  await tenant.apply((config) => (config.audiences[0].subject = { mode: 'directory' }));
  await expectRefusal(tenant, direct(), 'access_denied', 'subject_unresolved');
  for (const subject of ['E-1', 'E-2']) {
    await mapSubjects([{ user: 'employee-1042', subject }]);
    expect((await grantOf(tenant, direct())).sub).toBe(subject);
  }
  await mapSubjects([{ user: 'employee-1042', subject: null }]);
  await expectRefusal(tenant, direct(), 'access_denied', 'subject_unresolved');
});

test('mappings are applied whole or not at all, and no two users share a subject', async () => {
  await mapSubjects([{ user: 'a', subject: 'E-1' }]);
  const answer = await mapSubjects([
    { user: 'b', subject: 'E-2' },
    { user: 'c', subject: 'E-1' },
  ]);
  expect([answer.status, answer.body.errors]).toEqual([
    400,
    [{ path: 'mappings.1', message: 'Another user has this subject' }],
  ]);
  expect(await tenant.admin.list('/audiences/expenses/subjects')).toEqual([
    { provider: 'sso', user: 'a', subject: 'E-1' },
  ]);
  expect(
    (
      await mapSubjects([
        { user: 'a', subject: 'E-3' },
        { user: 'c', subject: 'E-1' },
      ])
    ).body,
  ).toEqual({ mapped: 2, unmapped: 0 });
});

test("a mapping is found by either subject, or by the start of its user's address", async () => {
  await tenant.direct();
  const [known, other] = [
    { provider: 'sso', user: 'employee-1042', subject: 'E-1' },
    { provider: 'sso', user: 'b', subject: 'E-2' },
  ];
  await mapSubjects([known, other]);
  const find = (text) => tenant.admin.list(`/audiences/expenses/subjects?q=${text}`);
  expect(await Promise.all(['b', 'E-2', 'Employee-1042@ac', 'E-3'].map(find))).toEqual([[other], [other], [known], []]);
});

test("a search of one audience's mappings passes over the subjects of another", async () => {
  const [first, second] = [
    { provider: 'sso', user: 'a', subject: '1' },
    { provider: 'sso', user: 'b', subject: '2' },
  ];
  await mapSubjects([first, second]);
  await tenant.admin.call('PATCH', '/audiences/booking/subjects', { mappings: [{ user: 'b', subject: '1' }] });
  expect(await tenant.admin.list('/audiences/expenses/subjects?q=1')).toEqual([first]);
});

test('a mapping is found by the start of a name that many users without one share', async () => {
  const others = Array.from({ length: 100 }, (_, index) => ({ user: `employee-1${index}`, subject: `B-${index}` }));
  await tenant.admin.call('PATCH', '/audiences/booking/subjects', { mappings: others });
  const mapping = { provider: 'sso', user: 'employee-2', subject: 'E-1' };
  await mapSubjects([mapping]);
  const find = (text) => tenant.admin.list(`/audiences/expenses/subjects?q=${text}`);
  expect(await Promise.all(['employee-', 'usr_'].map(find))).toEqual([[mapping], [mapping]]);
});

test('an audience gets its own client id and only the claims released to it, at every hop', async () => {
  await tenant.apply((config) =>
    Object.assign(config.audiences[1], { clientIds: { 'travel-service': 'ts-991' }, release: ['email', 'department'] }),
  );
  const root = await direct({ department: 'Sales', phone_number: '+1 555 0100' });
  expect(Object.keys(await grantOf(tenant, root))).not.toContain('email');
  const grant = await grantOf(tenant, tenant.hop(root.body.chain_id));
  expect(grant).toMatchObject({ client_id: 'ts-991', email: 'employee-1042@acme.example', department: 'Sales' });
  expect(grant).not.toHaveProperty('phone_number');
});

test('tenant, aud_tenant and aud_sub are stated where the audience is set up for them', async () => {
  await tenant.apply((config) =>
    Object.assign(config.audiences[0], { tenant: true, audTenant: 'acme-eu', audSub: { mode: 'directory' } }),
  );
  await mapSubjects([{ user: 'employee-1042', subject: 'E-1' }]);
  expect(await grantOf(tenant, direct())).toMatchObject({
    tenant: tenant.id,
    aud_tenant: 'acme-eu',
    aud_sub: 'E-1',
    sub: 'employee-1042',
  });
});

test('an issuer alias leads to the same user', async () => {
  const alias = new URL(ISSUERS.sso).host;
  await expectRefusal(tenant, direct({ iss: alias }), 'invalid_request', 'id_token_untrusted');
  await tenant.apply((config) => (config.identityProviders[0].issuerAliases = [alias]));
  expect(await userOf({ iss: alias })).toBe(await userOf({}));
});

test('userClaim makes one user of subjects that differ by app', async () => {
  await tenant.apply((config) => (config.identityProviders[0].userClaim = 'oid'));
  const user = await userOf({ sub: 'for-app-1', oid: 'o-1' });
  expect(await userOf({ sub: 'for-app-2', oid: 'o-1' })).toBe(user);
  expect(await userOf({ sub: 'for-app-1', oid: 'o-2' })).not.toBe(user);
  await expectRefusal(tenant, direct(), 'invalid_request', 'id_token_malformed');
});

test('no event holds a token, a secret, or a name of the user', async () => {
  const root = await direct({ name: 'Employee 1042' });
  const hop = await tenant.hop(root.body.chain_id);
  await tenant.hop(root.body.chain_id, { assertion: { claims: { sub: 'employee-1042' } } });
  await tenant.direct({ client: 'wiki' });
  await tenant.direct({
    client: 'wiki',
    fields: { client_id: tenant.config.clients[3].secret, client_secret: 'wiki' },
  });
  await tenant.direct({ fields: { audience: root.body.access_token } });
  for (const client_id of ['wiki-secret-that-was-replaced-last-week', 'employee-1042@acme.example'])
    await tenant.direct({ client: 'wiki', fields: { client_id } });
  await tenant.direct({ fields: { scope: `expenses.readclient_secret=${tenant.config.clients[3].secret}` } });
  await tenant.direct({ actorToken: { claims: { email: 'employee-1042\0' } } });
  const act = { iss: ISSUERS.workloads, sub: 'travel-service', act: { sub: root.body.access_token } };
  await tenant.hop(root.body.chain_id, { assertion: { claims: { act } } });
  // A checkpoint's base64 can spell anything.
  const log = JSON.stringify((await tenant.admin.log()).filter(({ type }) => !type.includes('checkpoint')));
  for (const kept of ['eyJ', 'mployee', 'sid-1042', 'wiki-secret', (await grantOf(tenant, hop)).sub])
    expect(log).not.toContain(kept);
});

test('a subject can be mapped anew once its old provider is gone', async () => {
  await mapSubjects([{ user: 'a', subject: 'E-1' }]);
  await tenant.apply((config) => (config.identityProviders[0].issuer = 'https://new-sso.acme.example'));
  expect((await mapSubjects([{ user: 'b', subject: 'E-1' }])).status).toBe(200);
  expect(await tenant.admin.list('/audiences/expenses/subjects')).toEqual([
    { provider: 'sso', user: 'b', subject: 'E-1' },
  ]);
});
