import { eventType, freePort, SampleTransmitter } from '@onward/testkit';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { alive, eventsOf, putEdited, useServer } from './harness.ts';

const server = useServer();
const PUSH = 'urn:ietf:rfc:8935';
const USER = { sub_id: { format: 'email', email: 'employee-1042@acme.example' } };
let tenant, transmitter;

beforeEach(async () => {
  [tenant, transmitter] = [await server.tenant(), await SampleTransmitter.start(() => server.now)];
  return async () => {
    await server.sql('DELETE FROM provider_streams');
    await transmitter.close();
  };
});

const signalsWith = (stream, more = {}) => ({ issuer: transmitter.issuer, stream, ...more });
const configure = (stream = { token: transmitter.secret }, more?) =>
  tenant.apply((config) => (config.identityProviders[0].signals = stream ? signalsWith(stream, more) : undefined));
const page = () => tenant.admin.call('GET', `/providers/${tenant.config.identityProviders[0].id}`);
const becomes = (state, problem = '') =>
  expect
    .poll(async () => (await page()).stream, { timeout: 20_000 })
    .toMatchObject({ state, problem: problem ? expect.stringContaining(problem) : null });
const actions = async () => (await eventsOf(tenant, 'providerstream.changed')).map(({ data }) => data.action);
const logs = (...expected) => expect.poll(actions, { timeout: 20_000 }).toEqual(expected);
const check = () => tenant.admin.call('POST', '/providers/sso/stream/check');
const times = (call) => transmitter.calls.filter((each) => each === call).length;
/** As if the rest before the next check had passed. */
async function after(seconds) {
  server.now += seconds;
  await server.sql("UPDATE provider_streams SET due_at = 'epoch'");
}

test('a check that is asked for shows as `checking` from its answer until its end', async () => {
  await configure();
  await becomes('ok');
  const isChecking = async () => (await page()).stream.checking;
  await expect.poll(isChecking).toBe(false);
  transmitter.habits.down = true;
  expect((await check()).stream).toMatchObject({ state: 'ok', checking: true });
  await expect.poll(async () => (await page()).stream).toMatchObject({ state: 'failing', checking: false });
});

test('Onward creates and verifies its stream, takes its events, and deletes it when the key is removed', async () => {
  const chain = await tenant.root();
  await configure();
  await becomes('ok');
  const { stream_id: id, aud } = transmitter.stream;
  expect(transmitter.stream).toMatchObject({
    delivery: { method: PUSH, endpoint_url: `${tenant.issuer}/ssf/events` },
    events_requested: expect.arrayContaining(['session-revoked', 'account-disabled'].map(eventType)),
  });
  expect(await page()).toMatchObject({
    stream: { id, audiences: [aud], verifiedAt: new Date(server.now * 1000).toISOString() },
    warnings: [{ code: 'no_departure' }],
  });
  expect((await transmitter.send('session-revoked', { ...USER, aud: 'another-receiver' })).status).toBe(400);
  expect(await alive(tenant, chain)).toEqual([true]);
  expect((await transmitter.send('session-revoked', USER)).status).toBe(202);
  expect(await alive(tenant, chain)).toEqual([false]);
  const kept = [await tenant.admin.log(), await tenant.admin.call('GET', '/config'), await page()];
  expect(JSON.stringify([kept, await server.sql('SELECT * FROM provider_streams')])).not.toContain(transmitter.secret);

  await configure(null);
  await logs('created', 'verified', 'deleted');
  expect(transmitter.streams.size).toBe(0);
  await expect.poll(() => server.sql('SELECT * FROM provider_streams')).toEqual([]);
});

test('two nodes, a restart, a lost record and a new id for the provider all keep the one stream', async () => {
  const second = await server.start({ ONWARD_PUBLIC_URL: server.url });
  await configure();
  await becomes('ok');
  await second.stop();
  await server.restart(() =>
    server.sql(`UPDATE provider_streams SET document = '{"state":"pending","failures":0}', due_at = 'epoch'`),
  );
  await logs('created', 'verified', 'adopted', 'verified');
  await tenant.apply((config) => (config.identityProviders[0].id = 'renamed'));
  await logs('created', 'verified', 'adopted', 'verified', 'adopted', 'verified');
  await expect.poll(() => server.sql('SELECT provider_id FROM provider_streams')).toEqual([{ provider_id: 'renamed' }]);
  expect([times('POST /stream'), times('PATCH /stream'), times('DELETE /stream')]).toEqual([1, 0, 0]);
});

test('a node with a new public URL points the stream there', async () => {
  await configure();
  await becomes('ok');
  const port = String(await freePort());
  await server.restart(undefined, { ONWARD_PORT: port });
  onTestFinished(() => server.restart());
  const url = `http://127.0.0.1:${port}/t/${tenant.id}/ssf/events`;
  await expect.poll(() => times('POST /verify')).toBe(2);
  expect([...transmitter.streams.values()]).toMatchObject([{ delivery: { endpoint_url: url } }]);
});

test('a stream that is deleted or edited at the transmitter is put right at the next check', async () => {
  await configure();
  await becomes('ok');
  transmitter.stream.events_requested = [eventType('credential-change')];
  await after(900);
  await logs('created', 'verified', 'updated', 'verified');
  expect(transmitter.stream.events_requested).toContain(eventType('session-revoked'));
  transmitter.streams.clear();
  await after(900);
  await logs('created', 'verified', 'updated', 'verified', 'created', 'verified');
  expect((await eventsOf(tenant, 'providerstream.changed'))[4].data.description).toContain('may have been missed');
});

test("after a 409, another receiver's stream is left alone, and one with Onward's audience is adopted", async () => {
  transmitter.habits.oneStream = true;
  const delivery = { method: PUSH, endpoint_url: 'https://other.example/events' };
  const { aud } = transmitter.addStream({ delivery, events_requested: [] });
  await configure();
  await becomes('failing', "another receiver's");
  expect(transmitter.stream.delivery).toEqual(delivery);
  await configure(undefined, { audience: aud });
  await logs('failing', 'adopted', 'verified');
  expect(transmitter.streams.size).toBe(1);
});

test.each([
  ['metadata of another issuer', { metadata: { issuer: 'https://other.example' } }, {}, 'names another issuer'],
  ['no management API', { metadata: { configuration_endpoint: undefined } }, {}, 'configuration_endpoint'],
  ['no push', { metadata: { delivery_methods_supported: ['urn:ietf:rfc:8936'] } }, {}, 'delivery by push'],
  ['a stream of another issuer', { stream: { iss: 'https://other.example' } }, {}, "stream's iss"],
  ['a stream for another audience', {}, { audience: 'https://onward.example' }, "stream's aud"],
  ['a stream with no events', { stream: { events_delivered: [] } }, {}, 'none of the event types'],
])('a transmitter with %s fails the check, and says so', async (_, habits, more, problem) => {
  Object.assign(transmitter.habits, habits);
  await configure(undefined, more);
  await becomes('failing', problem);
  expect((await page()).warnings.map(({ code }) => code)).toEqual(['no_logout', 'no_departure', 'stream_unhealthy']);
});

test('a verification event must come, and with the state that Onward sent', async () => {
  await configure();
  await becomes('ok');
  transmitter.habits.verifies = false;
  await after(900);
  await expect.poll(() => times('POST /verify')).toBe(2);
  const forged = await transmitter.send('verification', {}, { state: 'guessed' });
  expect([forged.status, await forged.json()]).toMatchObject([400, { err: 'invalid_state' }]);
  expect((await transmitter.send('verification')).status).toBe(202);
  await becomes('ok');
  await after(300);
  await becomes('unverified', 'has not come');
  transmitter.habits.verifies = true;
  await check();
  await logs('created', 'verified', 'unverified', 'verified');
});

test("verifications keep to the transmitter's least interval", async () => {
  transmitter.habits.stream = { min_verification_interval: 2000 };
  await configure();
  await becomes('ok');
  await after(1000);
  await expect.poll(async () => Date.parse((await page()).stream.checkedAt)).toBe(server.now * 1000);
  expect(times('POST /verify')).toBe(1);
  await after(1000);
  await expect.poll(() => times('POST /verify')).toBe(2);
});

test('a stream-updated event shows at once, and a pause that lasts is asked to end', async () => {
  await configure();
  await becomes('ok');
  [transmitter.status, transmitter.habits.resumes] = ['paused', false];
  await transmitter.send('stream-updated', {}, { status: 'paused' });
  await becomes('paused', 'holds');
  expect(times('POST /status')).toBe(0);
  await after(300);
  await expect.poll(() => times('POST /status')).toBe(1);
  await becomes('paused', 'holds');
  transmitter.habits.resumes = true;
  await check();
  await logs('created', 'verified', 'paused', 'verified');
});

test('with no status endpoint, stream-updated events alone tell the status', async () => {
  transmitter.habits.metadata = { status_endpoint: undefined };
  await configure();
  await becomes('ok');
  await transmitter.send('stream-updated', {}, { status: 'disabled' });
  await becomes('disabled', 'drops');
  await transmitter.send('stream-updated', {}, { status: 'enabled' });
  await becomes('ok');
});

test('a polled stream works by client credentials, and outlasts a revoked token and its own deletion', async () => {
  const chain = await tenant.root();
  await configure({ clientId: 'onward', clientSecret: transmitter.secret, delivery: 'poll', pollInterval: '1s' });
  await becomes('ok');
  expect([times('POST /token'), transmitter.tokenRequest]).toEqual([
    1,
    { grant_type: 'client_credentials', scope: 'ssf.read ssf.manage' },
  ]);
  transmitter.tokens.clear();
  transmitter.streams.clear();
  await logs('created', 'verified', 'created', 'verified');
  await transmitter.send('credential-change', USER);
  await expect.poll(() => alive(tenant, chain), { timeout: 20_000 }).toEqual([false]);
});

test("private_key_jwt is signed with the tenant's key, and only for the transmitter's own token endpoint", async () => {
  await configure({ clientId: 'onward', authMethod: 'private_key_jwt' });
  await becomes('ok');
  const audience = new URL('/token', transmitter.issuer).href;
  const expected = { issuer: 'onward', subject: 'onward', audience, currentDate: new Date(server.now * 1000) };
  await jwtVerify(
    transmitter.tokenRequest.client_assertion,
    createRemoteJWKSet(new URL(`${tenant.issuer}/jwks`)),
    expected,
  );
  await configure({ clientId: 'onward', authMethod: 'private_key_jwt', tokenEndpoint: `${tenant.issuer}/token` });
  await becomes('failing', 'own origin');
});

test('a wrong secret and an outage show, and a deletion that keeps failing is given up aloud', async () => {
  await configure({ clientId: 'onward', clientSecret: 'wrong' });
  await becomes('failing', 'status 401');
  await configure({ clientId: 'onward', clientSecret: transmitter.secret, authMethod: 'client_secret_post' });
  await becomes('ok');
  transmitter.habits.down = true;
  await check();
  await becomes('failing', 'status 503');
  await configure(null);
  await expect.poll(async () => (await after(0), (await actions()).at(-1)), { timeout: 20_000 }).toBe('abandoned');
  await expect.poll(() => server.sql('SELECT * FROM provider_streams')).toEqual([]);
});

test('a move to another transmitter deletes the old stream, whose keys stop counting at once', async () => {
  await configure();
  await becomes('ok');
  const next = await SampleTransmitter.start(() => server.now);
  onTestFinished(() => next.close());
  const old = transmitter.stream;
  await configure({ token: next.secret }, { issuer: next.issuer });
  const stale = {
    iss: next.issuer,
    aud: tenant.issuer,
    iat: server.now,
    jti: 'a',
    ...USER,
    events: { [eventType('session-revoked')]: {} },
  };
  const body = await transmitter.signer.sign(stale, { typ: 'secevent+jwt' });
  expect((await fetch(old.delivery.endpoint_url, { method: 'POST', body })).status).toBe(400);
  await logs('created', 'verified', 'deleted', 'created', 'verified');
  expect([transmitter.streams.size, next.streams.size]).toEqual([0, 1]);
});

test('the tenant file must give one credential, and give it again for another destination', async () => {
  const faultsOf = async (stream, more?) => {
    const { body } = await putEdited(
      tenant,
      (config) => (config.identityProviders[0].signals = signalsWith(stream, more)),
      '?dryRun=true',
    );
    return body.errors?.map(({ path }) => path.replace('identityProviders[0].signals.', ''));
  };
  expect(await faultsOf({})).toEqual(['stream.token']);
  expect(await faultsOf({ clientId: 'a' })).toEqual(['stream.clientSecret']);
  expect(await faultsOf({ clientId: 'a', clientSecret: 'b', token: 'c' })).toEqual(['stream.token']);
  expect(await faultsOf({ token: 'c', clientSecret: 'b' })).toEqual(['stream.clientSecret']);
  expect(await faultsOf({ clientId: 'a', clientSecret: 'b', authMethod: 'private_key_jwt' })).toEqual([
    'stream.clientSecret',
  ]);
  expect(await faultsOf({ token: 'c' }, { poll: { url: transmitter.issuer } })).toEqual(['poll']);
  const client = { clientId: 'onward', tokenEndpoint: new URL('/token', transmitter.issuer).href };
  await configure({ ...client, clientSecret: transmitter.secret });
  expect(await faultsOf(client)).toBeUndefined();
  expect(await faultsOf(client, { issuer: server.url })).toEqual(['stream.clientSecret']);
  expect(await faultsOf({ ...client, tokenEndpoint: server.url })).toEqual(['stream.clientSecret']);
});
