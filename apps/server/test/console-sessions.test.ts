import { Admin, ADMIN_TOKEN } from '@onward/testkit';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ADMINS, withAdmins, withCookie } from './console-session.ts';
import { alive, eventsOf, settled, useServer } from './harness.ts';

const server = useServer();
beforeAll(() => server.followRealTime());

const alivePerSession = async ({ root }) => (await root('GET', '/api/v1/session')).status === 200;

test('an admin signs in at the provider, gets the highest role of their groups, and signs out', async () => {
  const tenant = await server.tenant();
  const { signIn } = await withAdmins(tenant);
  const admin = await signIn('admin-7', ['audit', 'soc'], { next: `/t/${tenant.id}/chains?status=active` });
  expect(admin.url.href).toBe(`${server.url}/console/t/${tenant.id}/chains?status=active`);
  expect(admin.header).toMatch(/; HttpOnly; SameSite=Strict$/);
  expect(admin.session).toMatchObject({
    role: 'responder',
    tenant: tenant.id,
    principal: { kind: 'admin', name: 'admin-7@acme.example' },
  });
  expect((await admin.root('DELETE', '/api/v1/session')).headers.get('set-cookie')).toContain('Max-Age=0');
  expect(await alivePerSession(admin)).toBe(false);
  expect((await tenant.admin.caused()).slice(-2).map(({ type }) => type)).toEqual([
    'onward.console.entered.v1',
    'onward.console.left.v1',
  ]);
  for (const next of ['//elsewhere.example', '/../../healthz', 'https://elsewhere.example', '/t/other/chains'])
    expect((await signIn('admin-7', ['soc'], { next })).url.href).toBe(`${server.url}/console/t/${tenant.id}`);
});

test('a user with no role, or too weak a sign-in, is refused on the record', async () => {
  const tenant = await server.tenant();
  const { signIn } = await withAdmins(tenant);
  expect((await signIn('employee-9', ['staff'])).problem).toContain('has a role in the console');
  await tenant.apply((config) => (config.admins = { ...ADMINS, authentication: { amr: ['mfa'] } }));
  expect((await signIn('admin-7', ['iam'])).problem).toContain('Its amr lacks mfa');
  expect((await eventsOf(tenant, 'session.denied')).map(({ data }) => data.reason)).toEqual([
    'admin_role_missing',
    'authentication_insufficient',
  ]);
});

test('a session ends with a logout upstream, a disabling, an erasure, a lost role, a switched-off provider and its lifetime', async () => {
  const tenant = await server.tenant();
  const { signIn, upstream } = await withAdmins(tenant);
  const ends = [
    () => upstream.signOut(),
    (user) => tenant.admin.call('POST', `/users/${user}/disable`, {}),
    (user) => tenant.admin.call('DELETE', `/users/${user}`),
    () => tenant.apply((config) => (config.admins = { ...ADMINS, groups: { admin: ['others'] } })),
    () => tenant.apply((config) => (config.identityProviders[1].enabled = false)),
    () => (server.now += 8 * 3600),
  ];
  for (const [index, end] of ends.entries()) {
    const admin = await signIn(`admin-${index}`, ['iam']);
    expect([index, await alivePerSession(admin)]).toEqual([index, true]);
    await end(`admin-${index}`);
    expect([index, await alivePerSession(admin)]).toEqual([index, false]);
    await tenant.apply((config) =>
      Object.assign(config, { admins: ADMINS }).identityProviders.forEach((each) => delete each.enabled),
    );
  }
  server.followRealTime();
});

test("a cookie changes nothing without its own CSRF token, or from another site's page", async () => {
  const tenant = await server.tenant();
  const { signIn } = await withAdmins(tenant);
  const [admin, other, chain] = [
    await signIn('admin-7', ['iam']),
    await signIn('admin-8', ['iam']),
    await tenant.root(),
  ];
  const revoke = ['POST', `/chains/${chain}/revoke`, {}];
  for (const csrf of [undefined, 'undefined', other.session.csrfToken])
    expect((await withCookie(tenant.admin.url, admin.cookie, csrf)(...revoke)).status).toBe(403);
  for (const site of ['cross-site', 'same-site']) {
    expect((await admin.send(...revoke, { 'sec-fetch-site': site })).status).toBe(403);
    expect((await admin.send('GET', '/audit/export', undefined, { 'sec-fetch-site': site })).status).toBe(403);
  }
  expect((await new Admin(tenant.admin.url, admin.cookie.split('=')[1]).send(...revoke)).status).toBe(401);
  expect(await alive(tenant, chain)).toEqual([true]);
  expect((await admin.send(...revoke)).body.revocation.by.name).toBe('admin-7@acme.example');
});

test('every change and export names its admin, by an id that readers turn into a name', async () => {
  const tenant = await server.tenant();
  const { signIn } = await withAdmins(tenant);
  const [{ send, session }, chain] = [await signIn('admin-7', ['iam']), await tenant.root()];
  const before = (await tenant.admin.caused()).length;
  const { body: config, headers } = await send('GET', '/config');
  expect((await send('PUT', '/config', { ...config, name: 'Renamed' })).status).toBe(428);
  await send('PUT', '/config', { ...config, name: 'Renamed' }, { 'if-match': headers.get('etag') });
  for (const path of [
    '/config/export',
    '/audit/export?format=csv&user=employee-1042',
    `/chains/${chain}/evidence`,
    '/audiences/travel/subjects/export',
  ])
    expect((await send('GET', path)).status).toBe(200);
  await send('POST', '/tokens', { name: 'siem', scopes: ['audit.read'] });
  await send('POST', `/chains/${chain}/revoke`, {});

  const events = (await tenant.admin.caused()).slice(before);
  expect(events.map(({ type, data }) => data.kind ?? type.split('.')[1])).toEqual([
    'config',
    'config',
    'audit',
    'evidence',
    'subjects',
    'apitoken',
    'chain',
  ]);
  for (const { data } of events) expect(data.by).toEqual({ kind: 'admin', id: session.principal.id });
  expect(JSON.stringify(await tenant.admin.log())).not.toMatch(/admin-7|employee-1042/);
  await settled(tenant);
  const { items, summaries } = await tenant.admin.call('GET', '/audit?admin=admin-7@acme.example');
  expect(items).toHaveLength(events.length + 1);
  for (const { sentence } of Object.values(summaries)) expect(sentence).toContain('admin admin-7@acme.example');
  expect(
    (await tenant.admin.list('/ocsf')).filter(({ actor }) => actor?.user?.name === 'admin-7@acme.example'),
  ).toHaveLength(items.length);
});

test("the operator's link works once, for 15 minutes, and under the same operator token only", async () => {
  const operator = new Admin(`${server.url}/api/v1`, ADMIN_TOKEN);
  const newLink = async () => (await operator.call('POST', '/console-links', {})).url.split('#link=')[1];
  const redeem = (link, url = server.url) => withCookie(url, '')('POST', '/api/v1/session', { link });
  const link = await newLink();
  expect(
    (await withCookie(server.url, `onward-console-${new URL(server.url).port}=${link}`)('GET', '/api/v1/tenants'))
      .status,
  ).toBe(401);
  const answers = await Promise.all(Array.from({ length: 8 }, () => redeem(link)));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(7).fill(401)]);
  const { headers, body } = answers.find(({ status }) => status === 200);
  const [cookie] = headers.get('set-cookie').split(';');
  const send = withCookie(server.url, cookie, body.csrfToken);
  expect((await send('PUT', '/api/v1/tenants/fresh/config', {}, { 'if-none-match': '*' })).status).toBe(201);
  expect((await send('PUT', '/api/v1/tenants/fresh/config', {}, { 'if-none-match': '*' })).status).toBe(412);
  expect((await send('POST', '/api/v1/console-links', {})).status).toBe(403);

  const rotated = await server.start({ ONWARD_ADMIN_TOKEN: `${ADMIN_TOKEN}-next`, ONWARD_PUBLIC_URL: server.url });
  onTestFinished(() => rotated.stop());
  expect((await redeem(await newLink(), `http://127.0.0.1:${rotated.port}`)).status).toBe(401);
  expect((await withCookie(`http://127.0.0.1:${rotated.port}`, cookie)('GET', '/api/v1/session')).status).toBe(401);

  const late = await newLink();
  server.now += 901;
  expect((await redeem(late)).status).toBe(401);
  await send('DELETE', '/api/v1/session');
  expect((await send('GET', '/api/v1/session')).status).toBe(401);
});

test('a dry run warns an admin who would lock themselves out', async () => {
  server.followRealTime();
  const tenant = await server.tenant();
  const { send } = await (await withAdmins(tenant)).signIn('admin-7', ['iam']);
  const locksOut = async (change) =>
    (await send('PUT', '/config?dryRun=true', { ...tenant.config, ...change }, { 'if-match': '*' })).body.impact
      .locksOut;
  expect([
    await locksOut({ name: 'Other' }),
    await locksOut({ admins: { ...ADMINS, groups: { viewer: ['iam'] } } }),
    await locksOut({ admins: undefined }),
  ]).toEqual([false, true, true]);
});
