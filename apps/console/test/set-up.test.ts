import { Admin, api, ISSUERS, KEYS, listen, ras, SampleTenant } from '@onward/testkit';
import { decodeJwt } from 'jose';
import { expect, onTestFinished } from 'vitest';
import { browserTest, button, field, go, group, link, save, shows, useBrowser, useServerProcess } from './browser.ts';

const [open, server] = [useBrowser(), useServerProcess()];

browserTest('an empty tenant comes to a granted continuation by forms alone', async () => {
  const keys = await listen((_, response) => response.end(JSON.stringify(KEYS.authority.jwks)));
  onTestFinished(() => keys.close());
  const page = await open(await server.link());
  await field(page, 'Name').fill('Globex');
  await page.getByLabel(/^Id/).fill('globex');
  await button(page, 'Create tenant').click();
  await shows(page.getByRole('main'), '0 of 8 done');

  async function add(screens, values, more?) {
    await go(page, ...screens);
    for (const [label, value] of Object.entries(values)) await field(page, label).fill(value);
    await more?.();
    await button(page, 'Review changes').click();
    await save(page);
  }
  const inline = (signer) => ({ 'Or the key set itself': JSON.stringify(signer.jwks) });
  await add(['Overview', 'Add an identity provider', 'Add identity provider'], {
    Id: 'sso',
    Issuer: ISSUERS.sso,
    ...inline(KEYS.sso),
  });
  await add(['Trust', 'Workload issuers', 'Add workload issuer'], {
    Id: 'workloads',
    Issuer: ISSUERS.workloads,
    ...inline(KEYS.workloads),
  });
  for (const id of ['expense-app', 'travel-service'])
    await add(['Trust', 'Clients', 'Add client'], { Id: id, 'Workload subject': id }, () =>
      field(page, 'Workload issuer').selectOption('workloads'),
    );
  for (const [id, scopes] of [
    ['expenses', 'expenses.read'],
    ['travel', 'trips.read trips.write'],
  ])
    await add(['Audiences', 'Add audience'], { Id: id, Issuer: ras(id) }, async () => {
      await button(page, 'Add resource').click();
      await field(page, 'URI').fill(api(id));
      await field(page, 'Scopes').fill(scopes);
      if (id !== 'travel') return;
      await page.getByText('SAML NameID', { exact: true }).click();
      await field(page, 'It knows users by the NameID of its own SAML sign-in').check();
      await field(page, 'SAML issuer').fill('urn:example:saml');
      await field(page, 'The NameID is').selectOption('claim');
      await field(page, 'Claim').fill('email');
    });
  await add(
    ['Trust', 'Add Chain Authority'],
    { Id: 'ca', Issuer: ISSUERS.authority, 'Keys URL': `${keys.url}/keys` },
    async () => {
      await button(page, 'Check keys').click();
      await shows(page.getByRole('main'), KEYS.authority.jkt);
      await field(group(page, 'Actors'), 'travel-service').check();
    },
  );
  await add(['Policies', 'Add policy'], { Id: 'trip', Groups: 'staff' }, async () => {
    await field(group(page, 'Clients that may start a chain'), 'expense-app').check();
    for (const [index, [audience, scope, actor]] of [
      ['expenses', 'expenses.read'],
      ['travel', 'trips.read', 'travel-service'],
    ].entries()) {
      await button(page, 'Add target').click();
      const target = group(page, `Target ${index + 1}`);
      await field(target, 'Audience').selectOption(audience);
      await field(target, 'Resource').selectOption(api(audience));
      await field(target, scope).check();
      if (actor) await field(target, actor).check();
    }
  });

  const tenant = new SampleTenant(server.url, 'globex');
  const chain = await tenant.root();
  const { body } = await tenant.hop(chain);
  expect([body.scope, decodeJwt(body.access_token).sub_id.nameid]).toEqual([
    'trips.read',
    'employee-1042@acme.example',
  ]);
  expect((await tenant.hop(chain, { fields: { scope: 'trips.write' } })).body.error).toBe('invalid_scope');
  expect((await tenant.direct({ idToken: { claims: { groups: [] } } })).body.error).toBe('access_denied');
  await go(page, 'Chains', chain.slice(0, 12));
  await shows(page.getByRole('list', { name: 'Hops' }), 'travel-service → travel');
});

browserTest('a form marks the field at fault, and keeps all that it does not show', async () => {
  const tenant = await server.tenant(
    (config) => (config.policies[0].targets[0].authorizationDetails = [{ type: 'report', actions: ['read'] }]),
  );
  const page = await open(await server.link(tenant));
  await go(page, 'Policies', 'expense-trip');
  await field(page, 'Lifetime').fill('soon');
  await button(page, 'Review changes').click();
  await shows(page.getByRole('dialog'), 'Must be a duration');
  await button(page, 'Back').click();
  expect(await field(page, 'Lifetime').getAttribute('aria-invalid')).toBe('true');
  await field(page, 'Lifetime').fill('2h');
  await button(page, 'Review changes').click();
  await save(page);
  await link(page, 'Reorder').click();
  await button(page, 'Move wiki up').click();
  await button(page, 'Review changes').click();
  await save(page);

  const [trip, wiki] = tenant.config.policies;
  expect((await tenant.admin.call('GET', '/config')).policies).toEqual([
    wiki,
    { ...trip, chain: { maxDepth: 4, lifetime: '2h' } },
  ]);
  expect((await tenant.direct({ client: 'wiki' })).status).toBe(200);
});

browserTest('subjects are imported from CSV, a token is shown once, and a sink is tested', async () => {
  const received = [];
  const siem = await listen(
    (request, response) => (received.push(request.headers['webhook-signature']), request.resume(), response.end()),
  );
  onTestFinished(() => siem.close());
  const tenant = await server.tenant((config) => (config.audiences[1].subject = { mode: 'directory' }));
  const page = await open(await server.link(tenant));
  const dialog = page.getByRole('dialog');

  await go(page, 'Users', 'Subject mappings');
  await button(page, 'Import CSV').click();
  const choose = (text) =>
    dialog
      .locator('input')
      .setInputFiles({ name: 'subjects.csv', mimeType: 'text/csv', buffer: Buffer.from(`\ufeff${text}`, 'utf16le') });
  await choose('user;subject\r\nemployee-1042;same\r\nemployee-1043;same\r\n');
  await shows(dialog, 'Nothing was imported');
  await choose('user;subject\r\nemployee-1042;kundé-7\r\n');
  await shows(dialog, 'This sets 1 mapping');
  await button(dialog, 'Import').click();
  await shows(page.getByRole('table'), 'kundé-7');
  for (const [name, result] of [
    ['employee-1043', 'No user with that name has a mapping here'],
    ['employee-1042', 'kundé-7'],
  ]) {
    await page.getByRole('searchbox').fill(name);
    await page.keyboard.press('Enter');
    await shows(page.getByRole('main'), result);
  }

  await go(page, 'Settings', 'API tokens');
  await button(page, 'New API token').click();
  await field(dialog, 'Name').fill('collector');
  await button(dialog, 'Create token').click();
  const token = await dialog.locator('code').innerText();
  await button(dialog, 'Done').click();
  expect(await page.content()).not.toContain(token);
  const collector = new Admin(tenant.admin.url, token);
  expect([(await collector.send('GET', '/ocsf')).status, (await collector.send('GET', '/config')).status]).toEqual([
    200, 403,
  ]);

  await go(page, 'Settings', 'Sinks', 'Add sink');
  await field(page, 'Id').fill('siem');
  await field(page, 'Type').selectOption('webhook');
  await field(page, 'URL').fill(siem.url);
  await button(page, 'Generate').click();
  await button(page, 'Review changes').click();
  await save(page);
  await button(page, 'Send a test event').click();
  await shows(page.getByRole('table'), 'delivered');
  expect(received[0]).toMatch(/^v1,/);
});

browserTest('a private key endpoint, a workload with claims and a public client are set up by forms', async () => {
  const TOKEN = 'token-for-the-key-endpoint';
  const keys = await listen(({ headers }, response) =>
    response.writeHead(headers.authorization === `Bearer ${TOKEN}` ? 200 : 403).end(JSON.stringify(KEYS.app.jwks)),
  );
  onTestFinished(() => keys.close());
  const tenant = await server.tenant();
  const page = await open(await server.link(tenant));
  async function add(screens, fill) {
    await go(page, 'Trust', ...screens);
    await fill();
    await button(page, 'Review changes').click();
    await save(page);
  }
  await add(['Workload issuers', 'Add workload issuer'], async () => {
    for (const [label, value] of [
      ['Id', 'cluster'],
      ['Issuer', 'https://cluster.example'],
      ['Keys URL', keys.url],
    ])
      await field(page, label).fill(value);
    await field(page, 'Its keys need a private CA or a token').check();
    await field(page, 'Bearer token').fill(TOKEN);
    await field(page, 'Its bearer tokens authenticate clients').check();
    await button(page, 'Check keys').click();
    await shows(page.getByRole('main'), KEYS.app.jkt);
  });
  await add(['Clients', 'Add client'], async () => {
    await field(page, 'Id').fill('job');
    await field(page, 'Workload issuer').selectOption('cluster');
    await field(page, 'Workload subject').fill('job');
    await field(page, 'Further claims that its tokens must have').fill('{ "environment": "production" }');
  });
  await add(['Clients', 'Add client'], async () => {
    await field(page, 'Id').fill('editor');
    await page.getByText('Public client or metadata document').click();
    await field(page, 'It is public, and has no credential').check();
  });

  const config = await tenant.admin.call('GET', '/config');
  expect(config.workloadIssuers[1]).toEqual({
    id: 'cluster',
    issuer: 'https://cluster.example',
    jwksUri: keys.url,
    keysAccess: {},
    clientAssertions: true,
  });
  expect(config.clients.slice(4)).toEqual([
    { id: 'job', workload: { issuer: 'cluster', subject: 'job', claims: { environment: 'production' } } },
    { id: 'editor', public: true },
  ]);
});
