import {
  act,
  api,
  issSub,
  keyOf,
  KEYS,
  missing,
  readAnswer,
  SampleSignals,
  SamlProvider,
  tokenType,
} from '@onward/testkit';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { settled, useServer } from '../harness.ts';
import { fuzz } from './fuzz.ts';
import { asHeader, asList, asText, jwtPart, mutate, mutateJwt, mutation } from './mutations.ts';

const server = useServer();

/** A chain that outlasts the deepest run. */
const lasting = ({ policies: [policy] }) => Object.assign(policy.chain, { lifetime: '30d', maxHops: 1e9 });

const tenants = [];
async function fuzzedTenant(edit?) {
  tenants.push(await server.tenant(edit));
  return tenants.at(-1);
}

test('forms', async () => {
  const tenant = await fuzzedTenant(lasting);
  const chain = await tenant.root();
  const good = {
    secret: () => tenant.directRequest({ client: 'wiki' }),
    assertion: async () => tenant.directRequest({ fields: await tenant.clientAssertion() }),
    hop: () => tenant.hopRequest(chain),
  };
  const encode = (value) => encodeURIComponent(asText(value).toWellFormed());
  const write = (fields) =>
    Object.entries(fields ?? {})
      .flatMap(([name, values]) => asList(values).map((value) => `${encode(name)}=${encode(value)}`))
      .join('&');
  const inputs = {
    kind: fc.constantFrom(...Object.keys(good)),
    route: fc.constantFrom('token', 'token', 'token', 'token', 'revoke', 'introspect'),
    mutation,
  };
  await fuzz(server, { runs: 300, reasons: 8 }, inputs, async ({ kind, route, mutation }) => {
    const { headers, body } = await good[kind]();
    const fields = Object.fromEntries(new URLSearchParams(body));
    if (route !== 'token') fields.token = fields.subject_token;
    const request = { method: 'POST', headers, body: mutate(fields, mutation, write) };
    return readAnswer(await fetch(`${tenant.issuer}/${route}`, request));
  });
});

test.for(['ID token', 'assertion', 'actor token', 'client assertion', 'proof'])('JWTs: the %s', async (kind) => {
  const tenant = await fuzzedTenant((config) => {
    lasting(config);
    config.audiences[0].release = ['email', 'name', 'address'];
  });
  const chain = await tenant.root();
  const claims = { name: 'Ada', address: { country: 'NZ' }, nbf: 1, session_expiry: server.now + 86_400 };
  const send = {
    'ID token': async (spoil) =>
      tenant.direct({ fields: { subject_token: spoil(await tenant.idToken('expense-app', { claims }), KEYS.sso) } }),
    assertion: async (spoil) =>
      tenant.hop(chain, { fields: { subject_token: spoil(await tenant.assertion(chain), KEYS.authority) } }),
    'actor token': async (spoil) =>
      tenant.hop(chain, { fields: { actor_token: spoil(await tenant.actorToken('travel-service'), KEYS.workloads) } }),
    async 'client assertion'(spoil) {
      const fields = await tenant.clientAssertion();
      return tenant.direct({ fields: { ...fields, client_assertion: spoil(fields.client_assertion, KEYS.app) } });
    },
    proof: async (spoil) =>
      tenant.direct({ headers: { dpop: asHeader(spoil(await tenant.proof('expense-app'), keyOf('expense-app'))) } }),
  }[kind];
  await fuzz(server, { runs: 100, reasons: 3 }, { part: jwtPart, mutation }, ({ part, mutation }) =>
    send((token, signer) => mutateJwt(token, signer, part, mutation)),
  );
});

test('act', async () => {
  const tenant = await fuzzedTenant(lasting);
  const chain = await tenant.root();
  const lineage = act('travel-service', 'booking-service', 'expense-app');
  Object.assign(lineage.act, { client_id: 'booking', sub_profile: 'ai_agent' });
  await fuzz(server, { runs: 200, reasons: 3 }, { mutation }, async ({ mutation }) => {
    const good = await tenant.assertion(chain, undefined, { claims: { act: 'ACT' } });
    const claims = Buffer.from(good.split('.')[1], 'base64url').toString();
    const spoiled = claims.replace('"ACT"', () => mutate(lineage, mutation).toString());
    const subject_token = await KEYS.authority.sign(spoiled, { typ: 'oauth-identity-continuation+jwt' });
    return tenant.hop(chain, { fields: { subject_token } });
  });
});

test('authorization details', async () => {
  const read = { type: 'files', actions: ['read', 'list'], locations: [api('travel')] };
  const pay = { type: 'payment', amount: { currency: 'EUR', limit: 100 }, accounts: ['a'] };
  const rules = [read, { ...pay, amount: { currency: 'EUR', limit: [100, 500] }, accounts: { $subsetOf: ['a', 'b'] } }];
  const tenant = await fuzzedTenant((config) => {
    lasting(config);
    for (const target of config.policies[0].targets) target.authorizationDetails = rules;
  });
  const chain = await tenant.root();
  await fuzz(server, { runs: 200, reasons: 2 }, { hop: fc.boolean(), mutation }, ({ hop, mutation }) => {
    const fields = { scope: undefined, authorization_details: mutate([read, pay], mutation).toString() };
    return hop ? tenant.hop(chain, { fields }) : tenant.direct({ fields });
  });
});

test('security events and logout tokens', async () => {
  const tenant = await fuzzedTenant();
  const signals = new SampleSignals(tenant);
  await tenant.root();
  const email = { format: 'email', email: 'employee-1042@acme.example' };
  const subjects = [
    issSub('employee-1042'),
    { format: 'aliases', identifiers: [email, { format: 'opaque', id: 'employee-1042' }] },
    { format: 'complex', user: email, session: { format: 'opaque', id: 'sid-1042' } },
  ];
  const inputs = {
    name: fc.constantFrom('session-revoked', 'credential-change', 'account-disabled', 'account-enabled', 'logout'),
    sub_id: fc.constantFrom(...subjects),
    part: jwtPart,
    mutation,
  };
  await fuzz(server, { runs: 300, reasons: 3 }, inputs, async ({ name, sub_id, part, mutation }) => {
    const spoil = async (token) => mutateJwt(await token, KEYS.sso, part, mutation);
    return name === 'logout'
      ? signals.logout(spoil(signals.logoutToken({ sub: 'employee-1042', sid: 'sid-1042' })))
      : signals.push(spoil(signals.securityEvent(name, { sub_id }, { event_timestamp: tenant.now })));
  });
});

test.skipIf(missing('xmlsec1', 'openssl'))('SAML assertions', async () => {
  const provider = new SamlProvider();
  onTestFinished(() => provider.dispose());
  const tenant = await fuzzedTenant(({ identityProviders: [sso], clients: [app] }) => {
    sso.saml = { metadata: provider.metadata };
    app.samlEntityIds = { sso: 'urn:example:sp' };
  });
  const signed = provider.sign('urn:example:sp', server.now, { response: 'assertion' }).split(/(?=<)/);
  await fuzz(server, { runs: 100, reasons: 2 }, { mutation }, ({ mutation }) => {
    const xml = mutate(signed, mutation, (tags) => asList(tags).map(asText).join(''));
    return tenant.direct({
      fields: { subject_token: xml.toString('base64url'), subject_token_type: tokenType('saml2') },
    });
  });
});

test('what follows the log gets through the events that were left', async () => {
  for (const tenant of tenants) {
    await settled(tenant);
    expect((await tenant.admin.call('GET', '/audit?limit=1000')).items).not.toEqual([]);
  }
});
