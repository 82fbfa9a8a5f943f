import { Signer, tokenRequest } from '@onward/testkit';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { alive, eventsOf, expectRefusal } from './harness.ts';
import { useSignIn } from './signing-in.ts';

const world = useSignIn();
const root = async (token) => (await world.exchange(token, 'refresh_token')).body.chain_id;
const refused = (token, reason, change?) =>
  expectRefusal(world.tenant, world.exchange(token, 'refresh_token', change), 'invalid_request', reason);
const refresh = (refresh_token, more = {}) => world.post({ grant_type: 'refresh_token', refresh_token, ...more });

test('a refresh token needs offline_access and an allowed client, and is stored hashed', async () => {
  expect((await world.signIn({ scope: 'openid' })).refresh_token).toBeUndefined();
  const { refresh_token: token } = await world.signIn();
  expect(JSON.stringify(await world.server.sql('SELECT * FROM issued_tokens'))).not.toContain(token.slice(-20));
  await world.tenant.apply((config) => delete config.clients[3].refreshTokens);
  expect(await world.signIn()).toMatchObject({ scope: 'openid email' });
  await refused(token, 'refresh_token_unknown');
});

test('it renews the ID token, with the same subject and sign-in time, and never a wider scope', async () => {
  const first = await world.signIn();
  const { sub, sid, auth_time } = first.claims();
  expect((await oidc.refreshTokenGrant(world.client, first.refresh_token)).claims()).toMatchObject({
    sub,
    sid,
    auth_time,
  });
  await expectRefusal(
    world.tenant,
    refresh(first.refresh_token, { scope: 'openid profile' }),
    'invalid_scope',
    'refresh_scope_widened',
  );
  await expectRefusal(world.tenant, refresh('onward_rt_unknown'), 'invalid_grant', 'refresh_refused');
});

test("it is a subject token under today's policy, and its chains end with it", async () => {
  const { refresh_token: token } = await world.signIn();
  world.server.now += 14 * 86_400 - 100;
  const chain = await world.tenant.admin.call('GET', `/chains/${await root(token)}`);
  expect(Date.parse(chain.expiresAt) / 1000 - world.server.now).toBeLessThanOrEqual(100);
  await world.tenant.apply((config) => (config.policies = [{ ...config.policies[0], groups: ['finance'] }]));
  await expectRefusal(world.tenant, world.exchange(token, 'refresh_token'), 'access_denied', 'user_not_allowed');
  world.server.now += 100;
  await refused(token, 'refresh_token_unknown');
});

test('it is bound to its client, and to its key if it had one', async () => {
  const { url, checks } = await world.authorize();
  const fields = {
    grant_type: 'authorization_code',
    code: url.searchParams.get('code'),
    redirect_uri: 'https://wiki.example/back',
    code_verifier: checks.pkceCodeVerifier,
  };
  const { refresh_token: token } = (await world.tenant.direct({ client: 'wiki', proof: {}, fields })).body;
  await refused(token, 'refresh_token_unknown', { client: 'expense-app' });
  await refused(token, 'refresh_token_key_mismatch', { proof: { signer: new Signer() } });
  await refused(token, 'refresh_token_key_mismatch', { proof: undefined });
  expect((await refresh(token)).body.error).toBe('invalid_grant');
  expect(await root(token)).toMatch(/^chn_/);
});

test('revoking it by RFC 7009 ends its chains and no others', async () => {
  const [tokens, kept] = [await world.signIn(), await world.signIn()];
  const chains = [
    await root(tokens.refresh_token),
    (await world.exchange(tokens.id_token, 'id_token')).body.chain_id,
    await root(kept.refresh_token),
  ];
  const foreign = tokenRequest({ ...(await world.tenant.clientAssertion()), token: tokens.refresh_token });
  expect((await fetch(`${world.tenant.issuer}/revoke`, { method: 'POST', ...foreign })).status).toBe(400);
  for (const token of [tokens.refresh_token, tokens.refresh_token, 'unknown', kept.access_token])
    await oidc.tokenRevocation(world.client, token);

  expect(await alive(world.tenant, ...chains)).toEqual([false, false, true]);
  expect((await eventsOf(world.tenant, 'chain.revoked')).map(({ data }) => data.cause)).toEqual([
    'token_revoked',
    'token_revoked',
  ]);
  await refused(tokens.refresh_token, 'session_ended');
  await expectRefusal(world.tenant, refresh(tokens.refresh_token), 'invalid_grant', 'sign_in_ended');
  await expect(oidc.fetchUserInfo(world.client, kept.access_token, kept.claims().sub)).rejects.toMatchObject({
    status: 401,
  });
});

test('its chains end at a logout, by default', async () => {
  const { refresh_token: token } = await world.signIn();
  const chain = await root(token);
  await world.upstream.signOut();
  expect(await alive(world.tenant, chain)).toEqual([false]);
  await refused(token, 'session_ended');
});

test('a policy can let them survive a logout, but not the disabling of the user', async () => {
  const setSurvival = (on) => world.tenant.apply((config) => (config.policies[0].survivesLogout = on));
  const tokens = await world.signIn();
  const earlier = await root(tokens.refresh_token);
  await setSurvival(true);
  const [offline, online] = [
    await root(tokens.refresh_token),
    (await world.exchange(tokens.id_token, 'id_token')).body.chain_id,
  ];
  await world.upstream.signOut();
  const later = await root(tokens.refresh_token);
  expect(await alive(world.tenant, earlier, online, offline, later)).toEqual([false, false, true, true]);
  await setSurvival(false);
  expect(await alive(world.tenant, offline)).toEqual([false]);
  await setSurvival(true);
  await world.tenant.admin.call('POST', '/users/employee-1042/disable');
  await world.tenant.admin.call('POST', '/users/employee-1042/enable');
  expect(await alive(world.tenant, offline, later)).toEqual([false, false]);
  await refused(tokens.refresh_token, 'session_ended');
});
