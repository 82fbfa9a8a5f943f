import { text } from 'node:stream/consumers';
import { api, keyOf, listen, ras, tokenType } from '@onward/testkit';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { alive, expectRefusal, grantOf, settled, useServer } from './harness.ts';

const server = useServer();
let tenant, chain;
beforeEach(async () => {
  tenant = await server.tenant();
  chain = await tenant.root();
});
const refused = (change, reason, error = 'invalid_request') =>
  expectRefusal(tenant, tenant.hop(chain, change), error, reason);
const booking = {
  client: 'booking-service',
  fields: { audience: ras('booking'), resource: api('booking'), scope: undefined },
};

test('an opaque actor token is introspected at its issuer each time, and unreachable means refused', async () => {
  const active = { active: true, sub: 'travel-service', cnf: { jkt: keyOf('travel-service').jkt } };
  const seen = { answer: active, requests: [] };
  const issuer = await listen(async (request, response) => {
    seen.requests.push([request.headers.authorization, new URLSearchParams(await text(request)).get('token')]);
    response.end(JSON.stringify(seen.answer));
  });
  const opaque = { fields: { actor_token: 'opaque.token.1', actor_token_type: tokenType('access_token') } };
  await refused(opaque, 'actor_token_malformed');
  await tenant.apply(
    (config) =>
      (config.workloadIssuers[0].introspection = { url: issuer.url, clientId: 'onward', clientSecret: 's:1' }),
  );
  expect((await grantOf(tenant, tenant.hop(chain, opaque))).cnf).toEqual(active.cnf);
  expect(seen.requests).toEqual([[`Basic ${btoa('onward:s%3A1')}`, 'opaque.token.1']]);

  for (const [change, fault] of [
    [{ active: false }, 'inactive'],
    [{ active: 'true' }, 'inactive'],
    [{ cnf: undefined }, 'unbound'],
    [{ cnf: { jkt: 'other' } }, 'key_mismatch'],
    [{ iss: 'other' }, 'untrusted'],
    [{ aud: 'other' }, 'wrong_audience'],
    [{ exp: server.now - 30 }, 'expired'],
  ]) {
    seen.answer = { ...active, ...change };
    await refused(opaque, `actor_token_${fault}`);
  }
  seen.answer = active;
  await tenant.apply((config) =>
    config.workloadIssuers.push({
      id: 'second',
      issuer: 'second',
      introspection: config.workloadIssuers[0].introspection,
    }),
  );
  await refused(opaque, 'actor_token_malformed');
  const named = { fields: { ...opaque.fields, client_id: 'travel-service' } };
  expect((await tenant.hop(chain, named)).status).toBe(200);
  await issuer.close();
  await refused(named, 'introspection_unavailable', 'temporarily_unavailable');
});

test('per-audience references differ, each continues the chain, and the admin API resolves them all', async () => {
  await tenant.apply((config) => (config.settings = { chainReferences: 'per-audience' }));
  const atRoot = await tenant.root();
  const atTravel = (await tenant.hop(atRoot)).body.chain_id;
  const atBooking = (await tenant.hop(atTravel, booking)).body.chain_id;
  const [{ id }] = await tenant.admin.list('/chains');
  expect(new Set([id, atRoot, atTravel, atBooking].map((value) => value.slice(8, 24))).size).toBe(4);
  expect((await tenant.hop(atBooking)).body.chain_id).toBe(atTravel);
  await settled(tenant);
  for (const reference of [atRoot, atTravel, atBooking]) {
    expect(await tenant.admin.call('GET', `/chains/${reference}`)).toMatchObject({ id, hopCount: 4 });
    expect(await tenant.admin.list(`/audit?chainId=${reference}`)).toHaveLength(4);
  }
  await expectRefusal(tenant, tenant.hop(`${atRoot}A`), 'invalid_request', 'chain_unknown');
  expect((await (await server.tenant()).admin.send('GET', `/chains/${atRoot}`)).status).toBe(404);
  await tenant.admin.call('POST', `/chains/${atBooking}/revoke`);
  expect(await alive(tenant, atRoot, atTravel, chain)).toEqual([false, false, true]);
});

test('trust in a Chain Authority can be narrowed by audience, by policy and in time', async () => {
  const narrow = (limits) => tenant.apply((config) => Object.assign(config.chainAuthorities[0], limits));
  await narrow({
    audiences: ['travel'],
    policies: ['expense-trip'],
    expiresAt: new Date((server.now + 10) * 1000).toISOString(),
  });
  expect(await alive(tenant, chain)).toEqual([true]);
  await refused(booking, 'authority_not_for_audience');
  await narrow({ policies: ['wiki'] });
  await refused({}, 'authority_not_for_policy');
  server.now += 10;
  await refused({}, 'authority_expired');
});

test('a DPoP nonce is demanded, is good on another node, and lapses', async () => {
  await tenant.apply((config) => (config.settings = { dpopNonces: true }));
  const node = await server.start({ ONWARD_PUBLIC_URL: server.url });
  onTestFinished(() => node.stop());
  const demand = await tenant.hop(chain);
  await expectRefusal(tenant, demand, 'use_dpop_nonce', 'dpop_nonce_needed');
  const proof = { claims: { nonce: demand.headers.get('dpop-nonce') } };
  server.now += 120;
  expect((await tenant.send(await tenant.hopRequest(chain, { proof }), `http://127.0.0.1:${node.port}`)).status).toBe(
    200,
  );
  await refused({ proof: { claims: { nonce: `${proof.claims.nonce}x` } } }, 'dpop_nonce_needed', 'use_dpop_nonce');
  server.now += 60;
  await refused({ proof }, 'dpop_nonce_needed', 'use_dpop_nonce');
});

test('an audience can refuse grants that are not sender-constrained', async () => {
  await tenant.apply((config) => (config.audiences[0].senderConstrained = true));
  await expectRefusal(tenant, tenant.direct({ client: 'wiki' }), 'invalid_request', 'binding_required');
  expect((await tenant.direct({ client: 'wiki', proof: {} })).status).toBe(200);
});
