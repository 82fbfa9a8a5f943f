import { json } from 'node:stream/consumers';
import { issSub, ISSUERS, listen, SampleSignals, Signer } from '@onward/testkit';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { alive, eventsOf, expectRefusal, signedIn, useServer } from './harness.ts';

const server = useServer();
let tenant, signals, first, second;
beforeEach(async () => {
  tenant = await server.tenant();
  signals = new SampleSignals(tenant);
  first = await tenant.root();
  second = await tenant.root(signedIn({ sid: 'sid-2' }));
});
const push = (...event) => signals.push(signals.securityEvent(...event));
const email = { format: 'email', email: 'employee-1042@acme.example' };
const session = { format: 'opaque', id: 'sid-1042' };
const freshStatus = async (claims = {}) =>
  (await tenant.direct(signedIn({ auth_time: ++server.now, ...claims }))).status;

test.for([
  ['session-revoked', issSub('employee-1042'), [false, false]],
  ['session-revoked', email, [false, false]],
  ['session-revoked', session, [false, true]],
  ['session-revoked', { format: 'opaque', id: 'employee-1042' }, [false, false]],
  ['session-revoked', { format: 'complex', user: email, session }, [false, true]],
  ['session-revoked', { format: 'complex', device: session }, [true, true]],
  ['credential-change', { format: 'aliases', identifiers: [{ format: 'did', url: 'did:x' }, email] }, [false, false]],
  ['account-disabled', { subject_type: 'iss-sub', iss: ISSUERS.sso, sub: 'employee-1042' }, [false, false]],
  ['account-purged', email, [false, false]],
  ['verification', { format: 'opaque', id: 'stream-1' }, [true, true]],
  ['identifier-changed', email, [true, true]],
])('a pushed %s about %j takes effect before its 202', async ([name, sub_id, left]) => {
  expect((await push(name, { sub_id })).status).toBe(202);
  expect(await eventsOf(tenant, 'chain.revoked')).toHaveLength(left.filter((each) => !each).length);
  expect(await alive(tenant, first, second)).toEqual(left);
  expect(await eventsOf(tenant, 'signal.received')).not.toEqual([]);
});

test("Okta's events are understood, and ending all on one sign-out can be turned off", async () => {
  const okta = () =>
    push(
      'session-revoked',
      { sub_id: undefined },
      { subject: { user: issSub('employee-1042') }, event_timestamp: server.now * 1000 + 250 },
    );
  await tenant.apply((config) => (config.identityProviders[0].signals = { signOutEndsAll: false }));
  await okta();
  expect(await alive(tenant, first)).toEqual([true]);
  await tenant.apply((config) => delete config.identityProviders[0].signals);
  await okta();
  expect(await alive(tenant, first, second)).toEqual([false, false]);
  expect(await freshStatus()).toBe(200);
});

test('an account stays disabled until it is enabled, in whatever order the signals come', async () => {
  const [enabled, disabled] = [
    await signals.securityEvent('account-enabled', { iat: server.now - 10 }),
    await signals.securityEvent('account-disabled'),
  ];
  await signals.push(disabled);
  await signals.push(enabled);
  await expectRefusal(tenant, tenant.direct(signedIn({ auth_time: ++server.now })), 'access_denied', 'user_disabled');
  await push('account-enabled');
  await signals.push(disabled);
  expect([await freshStatus(), await alive(tenant, first)]).toEqual([200, [false]]);
});

test('an account that is disabled before it is known is refused, and can be enabled', async () => {
  const newcomer = { sub: 'employee-8', email: 'employee-8@acme.example', sid: 'sid-8' };
  await push('account-disabled', { sub_id: { format: 'email', email: newcomer.email } });
  expect(await freshStatus(newcomer)).toBe(400);
  expect(await tenant.admin.call('GET', '/users/employee-8')).toMatchObject({ disabledBy: 'provider' });
  await push('account-enabled', { sub_id: issSub('employee-8') });
  expect(await freshStatus(newcomer)).toBe(200);
});

test('no signal enables a user whom an admin has disabled', async () => {
  await tenant.admin.call('POST', '/users/employee-1042/disable');
  await push('account-enabled');
  expect(await freshStatus()).toBe(400);
});

test('a forged event gets the error of RFC 8935, and changes nothing', async () => {
  for (const [err, claims, change] of [
    ['invalid_key', {}, { signer: new Signer() }],
    ['invalid_issuer', { iss: 'https://other.example' }],
    ['invalid_audience', { aud: 'expense-app' }],
    ['invalid_request', {}, { header: { typ: 'JWT' } }],
    ['invalid_request', { events: {} }],
    ['invalid_request', { sub_id: undefined }],
    ['invalid_request', { sub_id: { ...issSub('employee-1042'), iss: 'https://other.example' } }],
  ]) {
    expect(await push('session-revoked', claims, {}, change)).toMatchObject({ status: 400, body: { err } });
  }
  expect(await eventsOf(tenant, 'signal.rejected')).toHaveLength(7);
  expect(await alive(tenant, first, second)).toEqual([true, true]);
});

test('a signals block names another transmitter', async () => {
  const [signer, iss, aud] = [new Signer(), 'https://signals.acme.example', 'stream-7'];
  await tenant.apply(
    (config) => (config.identityProviders[0].signals = { issuer: iss, jwks: signer.jwks, audience: aud }),
  );
  expect((await push('session-revoked', { aud })).body.err).toBe('invalid_issuer');
  expect((await push('session-revoked', { iss, aud }, {}, { signer })).status).toBe(202);
  expect(await alive(tenant, first)).toEqual([false]);
});

test('polling acknowledges an event after its effect, reports a bad one, and outlasts an outage', async () => {
  const sets = {
    good: await signals.securityEvent('session-revoked'),
    bad: await signals.securityEvent('account-disabled', {}, {}, { signer: new Signer() }),
  };
  const seen = { down: true, authorization: undefined, errors: {}, revokedAtAck: undefined };
  const transmitter = await listen(async (request, response) => {
    const { ack, setErrs = {} } = await json(request);
    if (seen.down) return response.writeHead(503).end();
    seen.authorization = request.headers.authorization;
    Object.assign(seen.errors, setErrs);
    if (ack.includes('good')) seen.revokedAtAck = (await eventsOf(tenant, 'chain.revoked')).length;
    for (const jti of [...ack, ...Object.keys(setErrs)]) Reflect.deleteProperty(sets, jti);
    response.end(JSON.stringify({ sets }));
  });
  onTestFinished(() => transmitter.close());
  await tenant.apply(
    (config) =>
      (config.identityProviders[0].signals = { poll: { url: transmitter.url, token: 'poll-token', interval: '1s' } }),
  );
  const status = async () => (await tenant.admin.call('GET', '/streams')).polls;
  await expect.poll(status).toMatchObject([{ id: 'sso', state: 'failing', lastError: expect.stringContaining('503') }]);
  seen.down = false;
  await expect.poll(() => sets).toEqual({});
  expect(seen).toMatchObject({
    authorization: 'Bearer poll-token',
    revokedAtAck: 2,
    errors: { bad: { err: 'invalid_key' } },
  });
  await expect.poll(status).toMatchObject([{ state: 'ok' }]);
  expect(JSON.stringify([await tenant.admin.log(), await tenant.admin.call('GET', '/config')])).not.toContain(
    'poll-token',
  );
});

test('a late account-disabled revokes every chain, and enabling brings none back', async () => {
  await push('account-disabled', {}, { event_timestamp: server.now - 600 });
  await push('account-enabled');
  expect([await alive(tenant, first), await eventsOf(tenant, 'chain.revoked')]).toMatchObject([[false], { length: 2 }]);
});

test("an account-disabled from before an admin's enabling does not undo it", async () => {
  const iat = server.now++;
  await push('account-disabled', { iat });
  await tenant.admin.call('POST', '/users/employee-1042/enable');
  await push('account-disabled', { iat });
  expect(await freshStatus()).toBe(200);
});

test('what was said of a name holds for the user who turns out to have it', async () => {
  const [user, address] = [{ sub: 'employee-8', sid: 'sid-8', email: undefined }, 'employee-8@acme.example'];
  const chain = await tenant.root(signedIn(user));
  await push('account-disabled', { sub_id: { format: 'email', email: address } });
  expect([await freshStatus({ ...user, email: address }), await freshStatus(user), await alive(tenant, chain)]).toEqual(
    [400, 400, [false]],
  );
});
