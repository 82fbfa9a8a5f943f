import { button, field, loaded } from './browser.ts';

const LISTS = [
  'trust/chain-authorities',
  'trust/identity-providers',
  'trust/workload-issuers',
  'trust/clients',
  'trust/authorization-servers',
  'trust/certificate-authorities',
  'audiences',
  'policies/list',
  'policies/tests',
  'settings/sinks',
];
const OTHERS = [
  '',
  'chains',
  'audit',
  'explain',
  'connect',
  'policies/list/order',
  'users',
  'users/mappings',
  ...['general', 'admins', 'streams', 'keys', 'tokens', 'history', 'file'].map((tab) => `settings/${tab}`),
];

/** Each screen of a tenant: a name, its address, and what to do there first. `admin` is that tenant's API. */
export async function screensOf(admin) {
  const config = await admin.call('GET', '/config');
  const screens = [...OTHERS, ...LISTS].map((path) => [path || 'overview', path]);
  for (const path of LISTS) {
    const section = path
      .replace('/list', '')
      .replace(/.*\//, '')
      .replace(/-(.)/, (_, letter) => letter.toUpperCase());
    const id = config[section]?.[0]?.id;
    screens.push([`${path}/edit`, `${path}/edit${id ? `?id=${encodeURIComponent(id)}` : ''}`]);
  }
  const click = (name) => (page) => button(page, name).first().click();
  screens.push(
    [
      'search',
      'users',
      async (page) => (
        await page.keyboard.press('/'),
        await page.getByRole('dialog').getByRole('combobox').fill('t'),
        page.getByRole('option', { name: /Look up/ }).waitFor()
      ),
    ],
    ['connect/middle', 'connect', (page) => field(page, 'Its place in a chain').selectOption('middle')],
    ['audit/export', 'audit', click('Export')],
    ['audit/verify', 'audit', click('Verify')],
    ['audit/filter', 'audit', click('More filters')],
    ['settings/tokens/new', 'settings/tokens', click('New API token')],
    ['settings/history/version', 'settings/history?version=1'],
  );

  const [chain] = (await admin.list('/chains?status=active')).sort((a, b) => b.hopCount - a.hopCount);
  if (!chain) return screens;
  const refusal = Number(
    (await admin.list(`/chains/${chain.id}/events`)).find(({ type }) => type.includes('denied')).sequence,
  );
  const question = {
    client: chain.client,
    groups: ['staff'],
    actor: 'travel-service',
    audience: 'travel',
    scopes: ['trips.write'],
  };
  const [revoked] = await admin.list('/chains?status=revoked');
  return [
    ...screens,
    ['chain', `chains/${chain.id}`],
    ['chain/refusal', `chains/${chain.id}?step=${refusal}`],
    ['chain/revoke', `chains/${chain.id}`, click('Revoke')],
    ['chain/revoked', `chains/${revoked.id}`],
    ['audit/event', `audit?outcome=refused&event=${refusal}`],
    ['explain/answer', `explain?q=${encodeURIComponent(JSON.stringify(question))}`],
    ['provider', `trust/identity-providers/signals?id=${config.identityProviders[0].id}`],
    ['client', 'trust/clients/details?id=travel-service'],
    ['audience', 'audiences/details?id=travel'],
    ['audience/cut-off', 'audiences/details?id=travel', click('Cut off')],
    ['authority', `trust/chain-authorities/details?id=${config.chainAuthorities[0].id}`],
    ['policy/use', `policies/list/details?id=${chain.policy}&unproven=true`],
    ['audit/filtered', 'audit?last=1h&notOutcome=changed&client=travel-service'],
    ['user', `users/${chain.user.id}`],
    ['user/erase', `users/${chain.user.id}`, click('Erase')],
    ['users/import', 'users/mappings', click('Import CSV')],
    ['review', 'trust/clients', (page) => page.getByRole('switch').nth(2).click()],
  ];
}

/** Goes there as a link in the console would, without loading the page anew. */
export async function visit(page, tenantId, [, path, act]) {
  for (const screen of ['nowhere', path]) {
    await page.evaluate(
      (url) => (history.pushState(null, '', url), dispatchEvent(new PopStateEvent('popstate'))),
      `/console/t/${tenantId}/${screen}`.replace(/\/$/, ''),
    );
    await page.waitForFunction((lost) => document.title.startsWith('Not found') === lost, screen === 'nowhere');
  }
  await loaded(page);
  await act?.(page);
  await loaded(page);
}
