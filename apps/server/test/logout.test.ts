import { setTimeout } from 'node:timers/promises';
import { issSub, ISSUERS, KEYS, SampleSignals, Signer } from '@onward/testkit';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { alive, eventsOf, expectRefusal, signedIn, useServer } from './harness.ts';

const server = useServer();
let tenant, signals, first, second, other;
beforeEach(async () => {
  tenant = await server.tenant();
  signals = new SampleSignals(tenant);
  first = await tenant.root();
  second = await tenant.root(signedIn({ sid: 'sid-2' }));
  other = await tenant.root(signedIn({ sub: 'employee-7', email: undefined, sid: 'sid-7' }));
});
const logout = (claims, change?) => signals.logout(signals.logoutToken(claims, change));
const ended = (claims) => expectRefusal(tenant, tenant.direct(signedIn(claims)), 'invalid_request', 'session_ended');

describe('back-channel logout', () => {
  test('with sid only ends that session, and says why', async () => {
    expect((await logout({ sid: 'sid-1042' })).status).toBe(200);
    expect(await alive(tenant, first, second, other)).toEqual([false, true, true]);
    expect(await eventsOf(tenant, 'chain.revoked')).toMatchObject([
      { subject: first, data: { cause: 'logout', by: { kind: 'provider', id: 'sso' } } },
    ]);
    expect(await eventsOf(tenant, 'session.ended')).toMatchObject([{ data: { scope: 'session' } }]);
    expect(JSON.stringify(await tenant.admin.log())).not.toMatch(/sid-1042|employee/);
  });

  test("with sub only ends all the user's sessions", async () => {
    await logout({ sub: 'employee-1042' });
    expect(await alive(tenant, first, second, other)).toEqual([false, false, true]);
  });

  test("with both also ends the user's chains that name no session", async () => {
    const unnamed = await tenant.root(signedIn({ sid: undefined }));
    await logout({ sub: 'employee-1042', sid: 'sid-1042' });
    expect(await alive(tenant, first, unnamed, second)).toEqual([false, false, true]);
    expect(await eventsOf(tenant, 'chain.revoked')).toHaveLength(2);
  });

  test('is remembered, and a fresh sign-in works even when it comes again', async () => {
    const token = await signals.logoutToken({ sub: 'employee-1042' });
    await signals.logout(token);
    const signedInAt = server.now - 60;
    server.now += 5;
    await ended({ auth_time: signedInAt });
    await ended({ auth_time: undefined, iat: signedInAt });
    const fresh = await tenant.root(signedIn({ auth_time: server.now }));
    const before = await tenant.admin.caused();
    expect((await signals.logout(token)).status).toBe(200);
    expect(await tenant.admin.caused()).toEqual(before);
    expect(await alive(tenant, fresh)).toEqual([true]);
  });

  test('of a session refuses its refreshed tokens, and admits a new authentication under the same sid', async () => {
    await logout({ sid: 'sid-1042' });
    server.now += 5;
    await ended({ auth_time: undefined });
    expect((await tenant.direct(signedIn({ auth_time: server.now }))).status).toBe(200);
  });

  test('counts when it comes before the user or the session is known', async () => {
    await logout({ sub: 'employee-8' });
    await logout({ sid: 'sid-9' });
    await ended({ sub: 'employee-8', sid: 'sid-8' });
    await ended({ sub: 'employee-9', sid: 'sid-9' });
  });

  test('leaves no chain alive when it races the first exchange, on another node', async () => {
    const node = await server.start({ ONWARD_PUBLIC_URL: server.url });
    onTestFinished(() => node.stop());
    const elsewhere = new SampleSignals(tenant, `http://127.0.0.1:${node.port}/t/${tenant.id}`);
    for (let round = 0; round < 20; round++) {
      const sub = `racer-${round}`;
      const [request, token] = [
        await tenant.directRequest(signedIn({ sub, sid: sub })),
        await signals.logoutToken({ sub }),
      ];
      await Promise.all([
        setTimeout(round % 5).then(() => tenant.send(request)),
        setTimeout((round * 3) % 11).then(() => elsewhere.logout(token)),
      ]);
    }
    expect((await tenant.admin.list('/chains?status=active')).map(({ id }) => id)).toEqual([other, second, first]);
  });

  test('finds a user by the sub of any app, where userClaim is another claim', async () => {
    await tenant.apply((config) => (config.identityProviders[0].userClaim = 'oid'));
    const chains = [
      await tenant.root(signedIn({ oid: 'o-1', sub: 'for-app-1' })),
      await tenant.root(signedIn({ oid: 'o-1', sub: 'for-app-2' })),
    ];
    await logout({ sub: 'for-app-2' });
    expect(await alive(tenant, ...chains)).toEqual([false, false]);
  });

  test('may be typed JWT or untyped, and may lack exp if the provider is set up so', async () => {
    for (const typ of ['JWT', undefined]) expect((await logout({ sid: 'x' }, { header: { typ } })).status).toBe(200);
    expect((await logout({ sid: 'x', exp: undefined })).status).toBe(400);
    await tenant.apply((config) => (config.identityProviders[0].signals = { logoutWithoutExp: true }));
    expect((await logout({ sid: 'x', exp: undefined })).status).toBe(200);
    expect((await logout({ sid: 'x', exp: undefined, iat: server.now - 700 })).status).toBe(400);
  });

  test('that is forged or unfit changes nothing, and is in the audit trail', async () => {
    const cases = [
      ['bad_signature', {}, { signer: new Signer() }],
      ['untrusted', { iss: ISSUERS.workloads }, { signer: KEYS.workloads }],
      ['wrong_audience', { aud: 'another-app' }],
      ['wrong_type', { nonce: 'n' }],
      ['wrong_type', { events: undefined }],
      ['wrong_type', {}, { header: { typ: 'secevent+jwt' } }],
      ['expired', { exp: server.now - 30 }],
      ['not_yet_valid', { iat: server.now + 31 }],
      ['malformed', { sub: undefined }],
      ['malformed', { sub: 'a\0b' }],
    ];
    for (const [, claims, change] of cases) {
      expect(await logout({ sub: 'employee-1042', ...claims }, change)).toMatchObject({
        status: 400,
        body: { error: 'invalid_request' },
      });
    }
    expect((await eventsOf(tenant, 'signal.rejected')).map(({ data }) => data.reason)).toEqual(
      cases.map(([fault]) => `signal_${fault}`),
    );
    expect(await alive(tenant, first, second)).toEqual([true, true]);
  });

  test("of one provider leaves another's users alone", async () => {
    const iss = 'https://partner.example';
    await tenant.apply((config) => config.identityProviders.push({ id: 'partner', issuer: iss, jwks: KEYS.sso.jwks }));
    await logout({ iss, sub: 'employee-1042' });
    await logout({ iss, sid: 'sid-1042' });
    expect(await alive(tenant, first)).toEqual([true]);
  });
});

describe('Global Token Revocation', () => {
  test.for([
    { sub_id: issSub('employee-1042') },
    { subject: { format: 'email', email: 'Employee-1042@acme.example' } },
    { subject: { format: 'opaque', id: 'employee-1042' } },
  ])("ends all of a user's sessions: %j", async (body) => {
    expect((await signals.revokeGlobally(body)).status).toBe(204);
    expect(await alive(tenant, first, second, other)).toEqual([false, false, true]);
    await ended({});
  });

  test('that comes again spares a fresh sign-in', async () => {
    const again = [
      { sub_id: issSub('employee-1042') },
      { claims: { jti: 'one', iat: server.now, exp: server.now + 300 } },
    ];
    await signals.revokeGlobally(...again);
    const fresh = await tenant.root(signedIn({ auth_time: (server.now += 2) }));
    expect([(await signals.revokeGlobally(...again)).status, await alive(tenant, fresh)]).toEqual([204, [true]]);
  });

  test('needs a token made for it, and a body that names a user', async () => {
    const body = { sub_id: issSub('employee-1042') };
    for (const change of [
      { signer: new Signer() },
      { header: { typ: 'JWT' } },
      { claims: { aud: 'expense-app' } },
      { claims: { exp: server.now - 30 } },
    ]) {
      expect((await signals.revokeGlobally(body, change)).status).toBe(401);
    }
    for (const bad of [{}, [], { sub_id: { format: 'phone_number' } }, { sub_id: { format: 'opaque', id: '\0' } }])
      expect((await signals.revokeGlobally(bad)).status).toBe(400);
    expect(await eventsOf(tenant, 'signal.rejected')).toHaveLength(8);
    expect(await alive(tenant, first)).toEqual([true]);
  });
});
