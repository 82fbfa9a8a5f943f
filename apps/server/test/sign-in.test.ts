import { setTimeout } from 'node:timers/promises';
import { freePort, UpstreamProvider } from '@onward/testkit';
import * as oidc from 'openid-client';
import { expect, onTestFinished, test } from 'vitest';
import { alive, eventsOf, expectRefusal, grantOf } from './harness.ts';
import { REDIRECT_URI, useSignIn } from './signing-in.ts';

const world = useSignIn();
const errorOf = async (parameters) => (await world.authorize(parameters)).url.searchParams.get('error');
const redeem = ({ url, checks }, fields = {}) =>
  world.post({
    grant_type: 'authorization_code',
    code: url.searchParams.get('code'),
    redirect_uri: 'https://wiki.example/back',
    code_verifier: checks.pkceCodeVerifier,
    ...fields,
  });

test('openid-client signs in through Onward and roots a chain, and a logout upstream ends it', async () => {
  const { tenant, upstream, client } = world;
  const tokens = await world.signIn();
  const claims = tokens.claims();
  expect(claims).toMatchObject({
    iss: tenant.issuer,
    aud: 'wiki',
    sid: expect.any(String),
    auth_time: expect.any(Number),
    email: 'employee-1042@acme.example',
  });
  expect(await oidc.fetchUserInfo(client, tokens.access_token, claims.sub)).toEqual({
    sub: claims.sub,
    email: claims.email,
  });
  const chain = (await world.exchange(tokens.id_token, 'id_token')).body.chain_id;
  expect(await alive(tenant, chain)).toEqual([true]);

  await upstream.signOut();
  await expectRefusal(tenant, tenant.hop(chain), 'invalid_request', 'chain_revoked');
  await expectRefusal(tenant, world.exchange(tokens.id_token, 'id_token'), 'invalid_request', 'session_ended');
  await expect(oidc.fetchUserInfo(client, tokens.access_token, claims.sub)).rejects.toMatchObject({ status: 401 });
  const again = await world.signIn();
  expect([again.claims().sub, (await world.exchange(again.id_token, 'id_token')).status]).toEqual([claims.sub, 200]);
  expect(JSON.stringify(await tenant.admin.log())).not.toMatch(/employee|onward_(at|rt|code)|upstream-secret/);
});

test('an app that is also an audience sees one subject in its ID token and in its grants', async () => {
  const apart = (await world.signIn()).claims();
  await world.tenant.apply((config) => (config.clients[3].audience = 'travel'));
  const tokens = await world.signIn();
  const grant = await grantOf(
    world.tenant,
    world.tenant.hop((await world.exchange(tokens.id_token, 'id_token')).body.chain_id),
  );
  expect([tokens.claims().sub === grant.sub, apart.sub === grant.sub]).toEqual([true, false]);
});

test("Onward's ID token is good for its own client only", async () => {
  const { id_token: token } = await world.signIn();
  await expectRefusal(
    world.tenant,
    world.exchange(token, 'id_token', { client: 'expense-app' }),
    'invalid_request',
    'id_token_wrong_audience',
  );
});

test('step-up reaches the provider', async () => {
  await world.tenant.apply(
    (config) => (config.policies[0].authentication = { acr: 'urn:example:loa:3', maxAge: '1h' }),
  );
  const { body } = await world.exchange((await world.signIn()).id_token, 'id_token');
  expect(body.error).toBe('insufficient_user_authentication');
  const asked = {
    acr_values: body.acr_values,
    max_age: String(body.max_age),
    prompt: 'login',
    login_hint: 'employee-1042',
  };
  const tokens = await world.signIn(asked);
  expect(world.upstream.prompts.at(-1)).toMatchObject(asked);
  expect((await grantOf(world.tenant, world.exchange(tokens.id_token, 'id_token'))).acr).toBe('urn:example:loa:3');
});

test('an unknown client or redirect URI gets a page, and no redirect', async () => {
  for (const parameters of [
    { client_id: '<b>' },
    { redirect_uri: 'https://wiki.example/back/' },
    { redirect_uri: 'https://wiki.example/back?x=1' },
    { redirect_uri: '' },
    { state: '\0' },
  ]) {
    const { response } = await world.authorize(parameters);
    expect([response.status, response.headers.get('location')]).toEqual([400, null]);
    expect(await response.text()).not.toContain('<b>');
  }
});

test('other faults go back to the client, with its state and the issuer', async () => {
  const { url } = await world.authorize({ redirect_uri: REDIRECT_URI, response_type: 'token' });
  expect(Object.fromEntries(url.searchParams)).toMatchObject({
    from: 'sso',
    error: 'unsupported_response_type',
    state: 'a b&c',
    iss: world.tenant.issuer,
  });
  for (const parameters of [
    { code_challenge: '' },
    { code_challenge_method: 'plain' },
    { max_age: '-1' },
    { prompt: 'none login' },
    { state: 's'.repeat(2000), nonce: 'n'.repeat(2000) },
  ]) {
    expect(await errorOf(parameters)).toBe('invalid_request');
  }
  expect([
    await errorOf({ scope: 'email' }),
    await errorOf({ request: 'x' }),
    await errorOf({ prompt: 'none' }),
  ]).toEqual(['invalid_scope', 'request_not_supported', 'login_required']);
});

test("a provider's refusal, a wrong secret and an outage are told apart, and logged", async () => {
  world.upstream.error = 'access_denied';
  expect(await errorOf({})).toBe('access_denied');
  world.upstream.error = undefined;
  await world.tenant.apply((config) => (config.identityProviders[0].signIn.clientSecret = 'wrong'));
  expect(await errorOf({})).toBe('server_error');
  const issuer = `http://127.0.0.1:${await freePort()}`;
  await world.tenant.apply((config) => (config.identityProviders[0].issuer = issuer));
  expect(await errorOf({})).toBe('temporarily_unavailable');
  expect(
    (await eventsOf(world.tenant, 'session.denied')).map(
      ({ data }) => /access_denied|invalid_client|ECONNREFUSED/.exec(data.description)?.[0],
    ),
  ).toEqual(['access_denied', 'invalid_client', 'ECONNREFUSED']);
});

test("only the browser that began a sign-in can finish it, once, at its provider's callback", async () => {
  const { url } = await world.upstream.browse((await world.begin()).url, {}, /\/callback\//);
  expect((await fetch(url, { redirect: 'manual' })).status).toBe(400);
  expect((await world.upstream.browse(url.href.replace('/callback/sso', '/callback/other'))).response.status).toBe(400);
  expect((await world.upstream.browse(url)).url.searchParams.has('code')).toBe(true);
  expect((await world.upstream.browse(url)).response.status).toBe(400);
});

test('a code needs its client, verifier and redirect URI, and lasts a minute', async () => {
  const answer = await world.authorize();
  const refused = (fields, reason) =>
    expectRefusal(world.tenant, redeem(answer, fields), 'invalid_grant', `authorization_code_${reason}`);
  await refused({ code_verifier: 'v'.repeat(43) }, 'mismatch');
  await refused({ redirect_uri: REDIRECT_URI }, 'mismatch');
  await refused(
    { ...(await world.tenant.clientAssertion()), client_id: undefined, client_secret: undefined },
    'unknown',
  );
  world.server.now += 60;
  await refused({}, 'expired');
});

test('a code is used once, and a second use ends what the first got', async () => {
  const answer = await world.authorize();
  const answers = await Promise.all([1, 2, 3].map(() => redeem(answer)));
  expect(answers.map(({ body }) => body.error).sort()).toEqual(['invalid_grant', 'invalid_grant', undefined]);
  expect(await eventsOf(world.tenant, 'replay.rejected')).toHaveLength(2);
  const { id_token: token } = answers.find(({ status }) => status === 200).body;
  await expectRefusal(world.tenant, world.exchange(token, 'id_token'), 'invalid_request', 'session_ended');
});

test('a session that an admin has ended needs a new authentication, and a disabled user gets none', async () => {
  await world.signIn();
  await world.tenant.admin.call('POST', '/revocations', { user: 'employee-1042' });
  // The provider counts whole seconds.
  await setTimeout(1000);
  await world.signIn();
  expect(world.upstream.prompts.map(({ prompt }) => prompt)).toEqual([undefined, 'login']);
  await world.tenant.admin.call('POST', '/users/employee-1042/disable');
  expect(await errorOf({})).toBe('access_denied');
});

test('with several providers the user chooses, and their names are text', async () => {
  const partner = await UpstreamProvider.start(world.tenant.issuer, 'partner');
  onTestFinished(() => partner.close());
  await world.tenant.apply((config) =>
    config.identityProviders.push({ ...partner.entry('partner'), name: '<i>Partner</i>' }),
  );
  const { response, checks } = await world.authorize();
  const page = await response.text();
  expect([page.includes('<i>'), response.headers.get('content-security-policy')]).toEqual([
    false,
    expect.stringContaining("default-src 'none'"),
  ]);
  const { url } = await partner.browse([...page.matchAll(/href="([^"]+)"/g)][1][1].replaceAll('&#38;', '&'));
  expect([(await redeem({ url, checks })).status, partner.prompts.length]).toEqual([200, 1]);
});
