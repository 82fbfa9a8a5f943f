import { api, KEYS, Signer } from '@onward/testkit';
import { expect, test } from 'vitest';
import { alive, eventOf, putEdited, signedIn, useServer } from './harness.ts';

const server = useServer();
const preview = async (tenant, edit) => (await putEdited(tenant, edit, '?dryRun=true')).body;

test('a dry run shows the diff, the chains that would lose a target, and the exchanges that would turn', async () => {
  const tenant = await server.tenant();
  const [kept, revoked] = [await tenant.root(), await tenant.root()];
  await tenant.admin.call('POST', `/chains/${revoked}/revoke`, {});
  await tenant.hop(kept);
  await tenant.hop(kept, { assertion: { signer: new Signer() } });
  await tenant.direct(signedIn({ sub: 'guest-1', groups: ['guests'] }));
  await tenant.direct({ fields: { scope: 'expenses.read expenses.write' } });

  const { diffs, impact } = await preview(tenant, ({ policies: [policy] }) => {
    policy.groups.push('guests');
    policy.targets[0].scopes.pop();
    policy.targets[1].scopes.shift();
  });
  expect(
    diffs.map(({ path, lines }) => [
      path,
      lines.filter((line) => line[0] !== ' ').map((line) => line.replace(/ +/, ' ')),
    ]),
  ).toEqual([['policies.expense-trip', ['+ - guests', '- - expenses.write', '- - trips.read']]]);
  expect(impact.chains).toMatchObject({
    examined: 2,
    complete: true,
    affected: 2,
    losses: [{ actor: 'travel-service', resource: api('travel'), reason: 'scope_withdrawn', count: 2 }],
  });
  expect(impact.chains.losses[0].chainIds).toContain(kept);
  expect(impact.exchanges).toMatchObject({ examined: 5, reversed: 3 });
  expect(impact.exchanges.items.map(({ client, becomes }) => `${client} ${becomes}`)).toEqual([
    'expense-app narrowed',
    'expense-app granted',
    'travel-service refused',
  ]);
  expect((await preview(tenant, (config) => (config.name = 'Other'))).impact).toMatchObject({
    chains: { affected: 0 },
    exchanges: { reversed: 0 },
  });
  expect(await alive(tenant, kept)).toEqual([true]);
});

test.each([
  ['identityProviders', 'chain_root_withdrawn'],
  ['workloadIssuers', 'actor_token_untrusted'],
  ['chainAuthorities', 'authority_disabled'],
  ['clients', 'chain_root_withdrawn'],
])('switching off one of the %s does what its preview said, until it is on again', async (section, reason) => {
  const tenant = await server.tenant();
  const chain = await tenant.root();
  const off = (config) => (config[section][0].enabled = false);
  expect((await preview(tenant, off)).impact.chains).toMatchObject({ affected: 1, losses: [{ reason }, { reason }] });
  await putEdited(tenant, off);
  expect((await eventOf(tenant, await tenant.hop(chain))).data.reason).toBe(reason);
  await tenant.apply();
  expect(await alive(tenant, chain)).toEqual([true]);
});

const travelService = ({ clients }) => clients.find(({ id }) => id === 'travel-service');

test.each([
  ['assertion_untrusted', (config) => (config.chainAuthorities[0].issuer += '/other')],
  ['actor_token_untrusted', (config) => (config.workloadIssuers[0].issuer += '/other')],
  ['workload_unregistered', (config) => (travelService(config).workload.subject += 'x')],
  ['hops_exhausted', (config) => (config.policies[0].chain.maxHops = 1)],
  ['authority_disabled', (config) => (config.chainAuthorities[0].enabled = false)],
])('a preview foretells %s, though a spare Chain Authority is trusted', async (reason, edit) => {
  const tenant = await server.tenant(({ chainAuthorities }) =>
    chainAuthorities.push({ ...structuredClone(chainAuthorities[0]), id: 'spare', issuer: 'https://spare.example' }),
  );
  const chain = await tenant.root();
  await tenant.hop(chain);
  const { chains, exchanges } = (await preview(tenant, edit)).impact;
  expect(chains.losses).toContainEqual(expect.objectContaining({ actor: 'travel-service', reason }));
  expect(exchanges.items).toMatchObject([{ client: 'travel-service', becomes: 'refused' }]);
  expect((await preview(tenant, (config) => config.chainAuthorities.pop())).impact.chains.affected).toBe(0);
  await putEdited(tenant, edit);
  expect((await eventOf(tenant, await tenant.hop(chain))).data.reason).toBe(reason);
});

test('a preview shows chains that would not be continuable, and names what it cannot judge', async () => {
  const tenant = await server.tenant();
  await tenant.root();
  const first = await preview(tenant, ({ policies }) =>
    policies.unshift({
      ...structuredClone(policies[0]),
      id: 'one-hop',
      chain: undefined,
      targets: [structuredClone(policies[0].targets[0])],
    }),
  );
  expect(first.impact).toMatchObject({
    unjudged: [],
    exchanges: { items: [{ becomes: 'narrowed', sentence: expect.stringContaining('cannot be continued') }] },
  });
  const { impact } = await preview(tenant, (config) => {
    config.settings = { ...config.settings, acceptedAlgorithms: ['RS256'] };
    config.identityProviders[0].groupsClaim = 'roles';
    Object.assign(config.chainAuthorities[0], { jwks: KEYS.app.jwks, name: 'Other' });
    config.clients.at(-1).secret = 'n'.repeat(40);
  });
  expect(impact.unjudged).toEqual([
    'settings.acceptedAlgorithms',
    'identityProviders.sso.groupsClaim',
    'chainAuthorities.expenses-ca.jwks',
    'clients.wiki.secret',
  ]);
});
