import { readFileSync } from 'node:fs';
import { act, api, HandleTenant, onward, ras } from '@onward/testkit';
import { expect, vi } from 'vitest';
import {
  browserTest,
  button,
  field,
  go,
  group,
  link,
  loaded,
  save,
  shows,
  useBrowser,
  useServerProcess,
} from './browser.ts';
import { screensOf, visit } from './screens.ts';

const [open, server] = [useBrowser(), useServerProcess()];

const settled = (tenant) => vi.waitUntil(() => tenant.admin.caughtUp(), { timeout: 60_000 });

async function search(page, text) {
  await page.getByRole('searchbox').fill(text);
  await page.keyboard.press('Enter');
}

async function downloaded(page, control) {
  const [download] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return download.path();
}

browserTest('a chain is found by e-mail address and revoked, after which its next hop fails', async () => {
  const tenant = await server.tenant();
  const [chain, other] = [
    await tenant.root(),
    await tenant.root({ idToken: { claims: { sub: 'employee-7', email: 'employee-7@acme.example', sid: '7' } } }),
  ];
  const { sub } = JSON.parse(Buffer.from((await tenant.hop(chain)).body.access_token.split('.')[1], 'base64url'));
  const page = await open(await server.link(tenant));
  await go(page, 'Chains');
  await search(page, 'Employee-1042@acme.example');
  await page.getByRole('button', { name: /^Remove the filter User/ }).waitFor();
  await link(page, other.slice(0, 12)).waitFor({ state: 'detached' });
  await link(page, chain.slice(0, 12)).click();
  await shows(group(page, 'Target entries'), sub);

  await button(page, 'Revoke').click();
  await page.getByLabel(/^Reason/).fill('Laptop lost');
  await button(page.getByRole('dialog'), 'Revoke').click();
  await shows(page.getByRole('main'), 'by the operator: Laptop lost');
  expect([(await tenant.hop(chain)).status, (await tenant.hop(other)).status]).toEqual([400, 200]);

  const { verifierKey } = await tenant.admin.call('GET', '/checkpoint');
  expect(
    (await onward(['audit', 'verify', await downloaded(page, button(page, 'Download evidence')), '--key', verifierKey]))
      .stdout,
  ).toContain('Verified');
});

browserTest('a hop is found by its handle and revoked, while its sibling goes on', async () => {
  const tenant = await new HandleTenant(server.url).apply();
  const root = await tenant.root();
  const [hop, sibling] = [await tenant.next(root), await tenant.next(root)];
  const child = await tenant.next(hop, { client: 'booking-service' });
  await settled(tenant);
  const page = await open(await server.link(tenant));
  await go(page, 'Chains');
  await search(page, child);
  await link(page, 'travel-service → travel').first().click();
  await button(page, 'Revoke this hop').click();
  await shows(page.getByRole('dialog'), 'or from the 1 hop below it');
  await button(page.getByRole('dialog'), 'Revoke this hop').click();
  await link(page, 'Hop 2 and those below it').waitFor();
  expect([(await tenant.hop(child)).body.error, (await tenant.hop(sibling)).status]).toEqual([
    'invalid_continuation',
    200,
  ]);
  await page.reload();
  await link(page, 'travel-service → travel').nth(3).waitFor();
  const rows = await page.getByRole('list', { name: 'Hops' }).getByRole('listitem').allInnerTexts();
  const outcomes = rows.map((row) => /granted|revoked|refused/i.exec(row)?.[0].toLowerCase()).slice(0, 7);
  expect(outcomes).toEqual(['granted', 'revoked', 'revoked', 'refused', 'revoked', 'granted', 'granted']);

  await page.goto(page.url().replace(/chains.*/, 'policies/list'));
  await link(page, 'expense-trip').click();
  await field(page, 'Most hops in a window').fill('5');
  await field(page, 'That window').fill('1m');
  await button(page, 'Review changes').click();
  await save(page);
  expect((await tenant.admin.call('GET', '/config')).policies[0].chain.maxRate).toEqual({ count: 5, window: '1m' });
});

browserTest('a search that is answered after its screen was left leads nowhere', async () => {
  const tenant = await server.tenant();
  const chain = await tenant.root();
  const page = await open(await server.link(tenant));
  await go(page, 'Chains');
  const held = [];
  await page.route(/\/audit\?.*limit=1$/, (route) => held.push(route));
  await search(page, 'employee-1042@acme.example');
  await expect.poll(() => held.length).toBeGreaterThan(0);
  await link(page, chain.slice(0, 12)).click();
  await group(page, 'Target entries').waitFor();
  for (const route of held) await route.fulfill({ json: { items: [], next: null } });
  await page.waitForTimeout(500);
  expect(page.url()).toContain(`/chains/${chain}`);
});

browserTest('one search box leads to a refusal, which is explained rule by rule', async () => {
  const tenant = await server.tenant((config) => (config.settings = { chainReferences: 'per-audience' }));
  const chain = await tenant.root();
  const { body: granted } = await tenant.hop(chain);
  const refused = await tenant.hop(chain, { fields: { scope: 'trips.write' } });
  await settled(tenant);
  const page = await open(await server.link(tenant));
  await go(page, 'Audit');
  const { jti } = JSON.parse(Buffer.from(granted.access_token.split('.')[1], 'base64url'));
  for (const [text, filter, rows] of [
    [granted.chain_id, 'chainId', 3],
    [jti, 'jti', 1],
    ['employee-1042@acme.example', 'user', 3],
    [refused.headers.get('x-request-id'), 'requestId', 1],
  ]) {
    await search(page, text);
    await page.waitForURL((url) => url.searchParams.get(filter) === text);
    await expect.poll(() => page.locator('tbody tr').count()).toBe(rows);
  }
  await page.getByRole('link', { name: /was refused/ }).click();
  await shows(page.getByRole('dialog'), 'policy expense-trip, in version 1');
  const checks = await page.getByRole('list', { name: 'Checks' }).getByRole('listitem').allInnerTexts();
  expect(checks.filter((check) => check.includes('failed'))).toEqual([
    expect.stringMatching(/allows the scopes[^]*rule 14: within the envelope/),
  ]);
  expect(checks.filter((check) => check.includes('passed')).length).toBeGreaterThan(8);
  await page.keyboard.press('Escape');
  await search(page, 'nothing-at-all');
  await shows(page.getByRole('alert'), 'Nothing has the id');
});

browserTest('the start of a chain id or of a name is found, from any page and by the keyboard alone', async () => {
  const tenant = await server.tenant((config) => (config.audiences[1].name = 'Journeys API'));
  const chain = await tenant.root({ idToken: { claims: { name: 'Ada 100%' } } });
  const page = await open(await server.link(tenant));
  await shows(page.getByRole('main'), 'Exchanges');
  const [dialog, options] = [page.getByRole('dialog'), page.getByRole('dialog').getByRole('option')];
  const type = async (key, text) => {
    await dialog.waitFor({ state: 'detached' });
    await page.keyboard.press(key);
    await dialog.getByRole('combobox').and(page.locator(':focus')).waitFor();
    await page.keyboard.type(text);
  };
  await type('Control+k', `${chain.slice(0, 12)}\n`);
  await page.waitForURL(`**/chains/${chain}`);
  await type('/', 'ada 100%');
  await shows(options.first(), 'employee-1042@acme.example');
  await page.keyboard.press('Enter');
  await page.waitForURL('**/users/usr_*');
  await type('/', 'expense');
  await shows(dialog, '4 suggestions');
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('Enter');
  await page.waitForURL('**/audiences/details?id=expenses');
  await type('/', 'x');
  await page.keyboard.press('Escape');
  await dialog.waitFor({ state: 'detached' });

  await go(page, 'Audit');
  await search(page, 'journeys api');
  await button(page, 'Remove the filter Audience: Journeys API').waitFor();
  await go(page, 'Users');
  await page.getByRole('heading', { name: 'Users' }).waitFor();
  await search(page, 'ada');
  await page.getByRole('button', { name: /^Remove the filter Name/ }).waitFor();
  await link(page, 'employee-1042@acme.example').waitFor();
  await go(page, 'Chains');
  await page.getByRole('heading', { name: 'Chains' }).waitFor();
  await search(page, chain.slice(0, 12));
  await page.waitForURL(`**/chains/${chain}`);
});

browserTest('the audit trail is counted, brushed and filtered, and an edited audience keeps its history', async () => {
  const tenant = await server.tenant();
  const chain = await tenant.root();
  await tenant.hop(chain);
  await tenant.hop(chain, { fields: { scope: 'trips.write' } });
  await tenant.direct({ idToken: { claims: { groups: [] } } });
  await tenant.apply((config) => (config.audiences[1].issuer = ras('moved')));
  await tenant.admin.call('GET', '/checkpoint');
  await settled(tenant);
  const page = await open(await server.link(tenant));
  await go(page, 'Audit');
  const [main, rows, bars] = [page.getByRole('main'), page.locator('tbody tr'), page.getByRole('slider')];
  const counts = async (number) => {
    await main.getByRole('heading', { name: new RegExp(`^${number} events?$`) }).waitFor();
    await expect.poll(() => rows.count(), { timeout: 30_000 }).toBe(number);
  };
  await shows(main, 'Version 2 of the config');
  expect(await main.innerText()).not.toContain('A checkpoint was signed');
  await page.getByRole('switch', { name: 'Housekeeping' }).click();
  await shows(main, 'A checkpoint was signed');

  await field(page, 'Audience').selectOption('travel');
  await counts(2);
  await button(page, 'Clear all').click();
  await button(page, '1h').click();
  await field(page, 'Outcome').selectOption('refused');
  await button(page, 'Leave out user not allowed').click();
  await page.waitForURL(/last=1h&outcome=refused&notReason=user_not_allowed$/);
  await page.reload();
  await counts(1);
  await button(page, 'Export').click();
  expect(readFileSync(await downloaded(page, link(page, 'JSON Lines')), 'utf8')).toMatch(
    /^[^\n]*scope_outside[^\n]*\n$/,
  );
  await button(page, 'Reason is not').click();
  await shows(rows.first(), 'does not cover this user');
  await field(page, 'Reason').selectOption('');
  await counts(2);

  const brushed = async () => {
    await page.waitForURL(/from=.*to=/);
    const [from, to] = ['from', 'to'].map((name) => Date.parse(new URL(page.url()).searchParams.get(name)));
    return (to - from) / 60_000;
  };
  await bars.focus();
  for (const key of ['Home', 'Shift+ArrowRight', 'Shift+ArrowRight', 'Enter']) await page.keyboard.press(key);
  expect(await brushed()).toBe(3);
  await counts(0);
  await page.goBack();
  await counts(2);
  const { x, y, width } = await bars.boundingBox();
  await page.mouse.move(x + width / 2, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + width + 5, y + 10, { steps: 2 });
  await page.mouse.up();
  expect(await brushed()).toBeGreaterThan(28);
  await counts(2);
});

browserTest("a client's refusal is allowed by a draft, the unused is removed, and the client is cut off", async () => {
  const tenant = await server.tenant();
  const [chain, wider] = [await tenant.root(), { fields: { scope: 'trips.write' } }];
  await tenant.hop(chain);
  await tenant.hop(chain, wider);
  await settled(tenant);
  const page = await open(await server.link(tenant));
  const [main, dialog] = [page.getByRole('main'), page.getByRole('dialog').last()];
  const targets = async () =>
    (await tenant.admin.call('GET', '/config')).policies[0].targets.map(({ scopes }) => scopes.join());
  await go(page, 'Trust', 'Clients', 'Details of travel-service');
  for (const text of ['trips.list', 'vouches for it', chain.slice(0, 12)]) await shows(main, text);
  await page.getByRole('link', { name: /was refused/ }).click();
  await shows(dialog.getByRole('row', { name: /not met/ }), 'trips.write');
  await shows(dialog, 'This chain would still refuse it');
  await button(dialog, 'Review the draft').click();
  await shows(dialog, '+ ');
  expect((await targets())[1]).toBe('trips.read,trips.list');
  await button(dialog, 'Save').click();
  await shows(dialog, 'now allows it on a new chain');
  expect((await tenant.hop(await tenant.root(), wider)).status).toBe(200);
  await button(dialog, 'Close').click();

  await go(page, 'Policies', 'Usage of expense-trip');
  await shows(main, 'The history is shorter than 30 days');
  await shows(main, 'there is no draft');
  await field(page, 'Also remove what is unproven').click();
  await button(page, 'Review the draft').click();
  await save(page);
  expect(await targets()).toEqual(['expenses.read', 'trips.read,trips.write']);

  await link(main, 'travel').first().click();
  await link(group(page, 'Access'), 'travel-service').click();
  await page.getByRole('heading', { name: 'travel-service' }).waitFor();
  await button(page, 'Cut off').click();
  await shows(dialog, 'Revoke 2 live chains');
  await button(dialog, 'Cut off').click();
  await shows(main, 'No live chains');
  expect((await tenant.hop(await tenant.root())).body.error).toBe('invalid_client');
});

browserTest('the audit trail tails, exports and verifies', async () => {
  const tenant = await server.tenant();
  const page = await open(await server.link(tenant));
  await go(page, 'Audit');
  await field(page, 'Outcome').selectOption('granted');
  await page.getByRole('switch', { name: 'Live tail' }).click();
  await shows(page.getByRole('main'), 'No event matches');
  await tenant.root();
  await shows(page.getByRole('main'), 'expense-app started a chain for employee-1042@acme.example');

  await button(page, 'Export').click();
  expect(
    readFileSync(await downloaded(page, link(page, 'CSV')), 'utf8')
      .trim()
      .split('\n'),
  ).toHaveLength(2);
  await button(page, 'Verify').click();
  await page
    .getByLabel(/^A checkpoint/)
    .fill(readFileSync(await downloaded(page, button(page, 'Download a checkpoint to keep')), 'utf8'));
  await button(page, 'Verify now').click();
  await shows(page.getByRole('dialog'), 'match your checkpoint');
});

browserTest("a user's session is ended, and the user is disabled and erased", async () => {
  const tenant = await server.tenant();
  const inSession = (sid) => tenant.root({ idToken: { claims: { sid } } });
  const chains = [await inSession('laptop'), await inSession('phone'), await inSession('phone')];
  await settled(tenant);
  const page = await open(await server.link(tenant));
  const dialog = page.getByRole('dialog');
  const confirm = async (name, warning) => {
    await button(page, name).first().click();
    await shows(dialog, warning);
    await button(dialog, name).click();
    await dialog.waitFor({ state: 'detached' });
    return Promise.all(chains.map(async (chain) => (await tenant.hop(chain)).status));
  };
  await go(page, 'Users', 'employee-1042@acme.example');
  expect(await confirm('End session', 'revokes 2 live chains')).toEqual([200, 400, 400]);
  expect(await confirm('Disable', 'revokes 1 live chain,')).toEqual([400, 400, 400]);
  await confirm('Erase', 'cannot be undone');
  await shows(page.getByRole('main'), 'No users yet');
});

browserTest("a chain's timeline folds the idle time before its revocation, and zooms", async () => {
  const tenant = await server.tenant();
  const chain = await tenant.root();
  await tenant.hop(chain);
  await tenant.admin.call('POST', `/chains/${chain}/revoke`);
  const page = await open(await server.link(tenant));
  // The events are real. Only their times are set, so that the test need not wait.
  await page.route(`**/chains/${chain}/events*`, async (route) => {
    const json = await (await route.fetch()).json();
    const start = Date.parse((await tenant.admin.call('GET', `/chains/${chain}`)).establishedAt);
    for (const [index, event] of json.items.entries())
      event.time = new Date(start + [0, 100, 60_100][index]).toISOString();
    await route.fulfill({ json });
  });
  const places = () =>
    page.locator('.track i').evaluateAll((marks) => marks.map(({ style }) => Math.round(parseFloat(style.left))));
  await go(page, 'Chains', chain.slice(0, 12));
  await shows(page.getByRole('main'), 'Hatching stands for idle time: 60 s');
  expect(await places()).toEqual([0, 91, 96]);
  await field(page, 'Fold idle time').uncheck();
  await expect.poll(places).toEqual([0, 0, 100]);
  await field(page, 'Fold idle time').check();
  await button(page, 'Zoom in').click();
  await expect.poll(places).toEqual([0]);
  await button(page, 'Show all of the axis').click();
  const ticks = page.locator('.ticks');
  const { width } = await ticks.boundingBox();
  await ticks.dragTo(ticks, { sourcePosition: { x: width / 2, y: 5 }, targetPosition: { x: width - 1, y: 5 } });
  await expect.poll(places).toEqual([expect.closeTo(83, -1), expect.closeTo(93, -1)]);
});

browserTest('a chain of 1,000 hops shows them all, and can be walked, filtered and folded', async () => {
  const tenant = await server.tenant();
  const chain = await tenant.root();
  const deeper = {
    client: 'booking-service',
    fields: { audience: ras('booking'), resource: api('booking'), scope: 'stays.book' },
    assertion: { claims: { act: act('booking-service', 'travel-service', 'expense-app') } },
  };
  for (let round = 0; round < 37; round++) {
    await tenant.hop(chain);
    await Promise.all(Array.from({ length: 26 }, () => tenant.hop(chain, deeper)));
  }
  await tenant.hop(chain, deeper);
  const page = await open(await server.link(tenant));
  await go(page, 'Chains', chain.slice(0, 12));
  const rows = page.getByRole('list', { name: 'Hops' }).locator('> li');
  await shows(page.locator('section').first(), '1,000 hops, 1 refusal');
  expect(await rows.filter({ hasText: 'granted' }).count()).toBe(1000);

  await rows.first().locator('a').focus();
  for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
  await shows(rows.nth(2), 'booking-service ← travel-service ← expense-app');
  await page.reload();
  await shows(rows.nth(2), 'Grant jti');
  await field(page, 'Only what went wrong').check();
  await expect
    .poll(() => rows.filter({ hasText: '→' }).allInnerTexts())
    .toEqual([
      expect.stringContaining('expense-app'),
      expect.stringContaining('travel-service'),
      expect.stringContaining('hops exhausted'),
    ]);
  // So few steps have no box of their own to scroll in, which would hide the end of an opened refusal.
  await page.setViewportSize({ width: 1440, height: 500 });
  await rows.filter({ hasText: 'hops exhausted' }).getByRole('link').first().click();
  await shows(page.getByRole('main'), 'What would allow it');
  expect(await page.locator('.timeline').evaluate((box) => box.scrollHeight - box.clientHeight)).toBe(0);
  await field(page, 'Only what went wrong').uncheck();
  await button(page, 'Collapse all').click();
  await expect.poll(() => rows.filter({ hasText: '→' }).count()).toBe(38);
});

browserTest('markup in a name, an actor or a reason is text on every screen', { timeout: 300_000 }, async () => {
  const markup = (what) => `<img/src=x/onerror=alert(1)/id=planted>${what}`;
  const tenant = await server.tenant((config) => {
    config.name = markup('tenant');
    for (const list of Object.values(config).filter(Array.isArray))
      for (const entry of list) entry.name = markup('name');
    config.audiences[2].subject = { mode: 'directory' };
  });
  const user = { idToken: { claims: { sub: markup('user'), email: markup('@acme.example'), name: markup('person') } } };
  const [chain, revoked] = [await tenant.root(user), await tenant.root(user)];
  const lineage = { assertion: { claims: { act: act('travel-service', markup('actor')) } } };
  await tenant.hop(chain, lineage);
  await tenant.hop(chain, { ...lineage, fields: { scope: markup('scope') } });
  await tenant.hop(chain, { fields: { audience: markup('audience') } });
  await tenant.admin.call('POST', `/chains/${revoked}/revoke`, { reason: markup('reason') });
  await tenant.admin.call('POST', '/tokens', { name: markup('token'), scopes: ['audit.read'] });
  await tenant.admin.call('PATCH', '/audiences/booking/subjects', {
    mappings: [{ user: markup('user'), subject: markup('subject') }],
  });
  await settled(tenant);

  const page = await open(await server.link(tenant));
  await loaded(page);
  let seen = '';
  for (const screen of await screensOf(tenant.admin)) {
    await visit(page, tenant.id, screen);
    expect([screen[0], await page.locator('img:not(.brand img), [onerror]').count()]).toEqual([screen[0], 0]);
    seen += await page.locator('body').textContent();
  }
  for (const what of ['tenant', 'name', 'user', 'person', 'actor', 'scope', 'audience', 'reason', 'token', 'subject'])
    expect(seen).toContain(markup(what));
});
