import { hash, randomUUID } from 'node:crypto';
import { markRestored, Store } from '@onward/store';
import {
  api,
  HandleTenant,
  listen,
  MASTER_KEY,
  ras,
  SampleScim,
  SampleSignals,
  SampleTransmitter,
  SERVICE_SECRET,
  tokenRequest,
  UpstreamProvider,
  WIKI_SECRET,
  withScim,
} from '@onward/testkit';
import { expect, onTestFinished } from 'vitest';
import { withAdmins } from '../console-session.ts';
import { eventsOf, settled, signedIn, textAt } from '../harness.ts';
import { addReceiver, queued } from '../transmitter/receivers.ts';

const DAY = 86_400;
const WIKI = { client_id: 'wiki', client_secret: WIKI_SECRET };
const RESOLVER = { client_id: 'booking-ras', client_secret: 'resolver-secret-0123456789abcdef0123' };

const logged = (tenant, type) => expect.poll(() => eventsOf(tenant, type)).not.toEqual([]);

/** A tenant whose first chain is so old that it is archived. */
async function startLongAgo(server, archive) {
  server.now -= 200 * DAY;
  const tenant = await server.tenant();
  await tenant.hop(await tenant.root());
  await settled(tenant);
  server.now = Math.floor(Date.now() / 1000);
  await server.restart(undefined, { ONWARD_LOG_RETENTION: '90d', ONWARD_ARCHIVE_DIR: archive });
  await logged(tenant, 'log.archived');
  await server.restart();
  return tenant;
}

/** Lost commits were found ten minutes ago, and the operator had the tenant recover. */
async function recover(server, tenant) {
  server.now -= 600;
  const { databaseUrl } = server;
  const store = await Store.open({ databaseUrl, masterKey: MASTER_KEY, clock: () => server.now });
  await store.losses.record(await store.tenants.load(tenant.id), { sequence: 1000, id: randomUUID() });
  await store.close();
  await markRestored(databaseUrl, tenant.id);
  await logged(tenant, 'tenant.recovered');
  server.now += 600;
}

async function exchange(tenant) {
  const live = await tenant.root();
  const spent = await tenant.hopRequest(live);
  const { access_token: grant } = (await tenant.send(spent)).body;
  await tenant.send(spent);
  await tenant.hop(live, { fields: { scope: 'trips.write' } });
  const mappings = [{ provider: 'sso', user: 'employee-1042', subject: 'E-1042' }];
  await tenant.admin.call('PATCH', '/audiences/booking/subjects', { mappings });
  const fields = { audience: ras('booking'), resource: api('booking'), scope: 'stays.book' };
  const { access_token: token } = (await tenant.hop(live, { client: 'booking-service', fields })).body;
  await fetch(`${tenant.issuer}/introspect`, { method: 'POST', ...tokenRequest({ ...RESOLVER, token }) });
  const guess = await tenant.directRequest({ client: 'wiki', fields: { client_secret: 'wrong' } });
  for (let sent = 0; sent < 101; sent++) await tenant.send(guess);
  return { live, spent, grant };
}

/** A chain of the handle profile, with a revoked hop and a refusal. The policy then takes its former profile back. */
async function revokeHop(tenant) {
  const byHandle = Object.assign(new HandleTenant(tenant.serverUrl, tenant.id, () => tenant.now), {
    config: structuredClone(tenant.config),
  });
  await byHandle.apply(({ policies, chainAuthorities, clients }) => {
    Object.assign(policies[0].chain, { profile: 'handle', maxFanOut: 5, maxRate: { count: 5, window: '1m' } });
    chainAuthorities[0].attests = ['expenses', 'travel'];
    clients[1].secret = SERVICE_SECRET;
  });
  const hop = await byHandle.next(await byHandle.root());
  await tenant.admin.call('POST', `/chains/${hop}/hops/${hop}/revoke`, { reason: 'Looping' });
  await byHandle.hop(hop);
  await tenant.apply();
}

/** Another tenant, whose policy keeps the handle profile. One branch of its chain is revoked. */
async function branchOut(server) {
  const tenant = await new HandleTenant(server.url, undefined, () => server.now).apply();
  const root = await tenant.root();
  const [live, revoked] = [await tenant.next(root), await tenant.next(root)];
  const below = await tenant.next(revoked, { client: 'booking-service' });
  await tenant.admin.call('POST', `/chains/${revoked}/hops/${revoked}/revoke`, {});
  await settled(tenant);
  return { tenant: tenant.id, live, below };
}

async function endSessions(tenant) {
  const signals = new SampleSignals(tenant);
  const revoked = await tenant.root(signedIn({ sid: 'ended' }));
  await signals.logout(signals.logoutToken({ sid: 'ended' }));
  await signals.logout(signals.logoutToken({ sid: 'other', aud: 'nobody' }));
  await tenant.hop(revoked);
  for (const sub of ['disabled', 'erased']) await tenant.root(signedIn({ sub, sid: sub, email: undefined }));
  await tenant.admin.call('POST', '/users/disabled/disable');
  await tenant.admin.call('DELETE', '/users/erased');
  return { revoked };
}

async function signIn(tenant, upstream) {
  const [code_verifier, redirect_uri] = ['v'.repeat(43), 'https://wiki.example/back'];
  const query = new URLSearchParams({
    client_id: 'wiki',
    response_type: 'code',
    scope: 'openid offline_access',
    redirect_uri,
    code_challenge: hash('sha256', code_verifier, 'base64url'),
    code_challenge_method: 'S256',
  });
  const authorize = () => upstream.browse(`${tenant.issuer}/authorize?${query}`);
  const code = (await authorize()).url.searchParams.get('code');
  const redeeming = tokenRequest({ ...WIKI, grant_type: 'authorization_code', code, code_verifier, redirect_uri });
  const { refresh_token } = (await tenant.send(redeeming)).body;
  upstream.changeBrowser();
  upstream.error = 'access_denied';
  await authorize();
  return { refresh: tokenRequest({ ...WIKI, grant_type: 'refresh_token', refresh_token }) };
}

async function provision(tenant) {
  await tenant.apply(withScim());
  const scim = new SampleScim(tenant);
  const [user, leaver] = [await scim.addUser(), await scim.addUser('leaver')];
  const group = await scim.addGroup('staff', [user, leaver]);
  await scim.call('DELETE', `/Users/${leaver}`);
  return { user, group };
}

async function keepStream(server, tenant) {
  const transmitter = await SampleTransmitter.start(() => server.now);
  onTestFinished(() => transmitter.close());
  const signals = { issuer: transmitter.issuer, stream: { token: transmitter.secret } };
  await tenant.apply(({ identityProviders }) => (identityProviders[0].signals = signals));
  await logged(tenant, 'providerstream.changed');
  await tenant.apply(({ identityProviders }) => delete identityProviders[0].signals);
  await expect.poll(() => server.sql('SELECT FROM provider_streams')).toEqual([]);
}

async function administer(tenant) {
  await (await (await withAdmins(tenant)).signIn('admin-1', ['iam'])).root('DELETE', '/api/v1/session');
  await tenant.admin.call('POST', '/signing-keys/rotate', {});
  await tenant.admin.call('POST', '/sinks/siem/test');
  return { apiToken: (await tenant.admin.call('POST', '/tokens', { name: 'siem', scopes: ['audit.read'] })).token };
}

/** A tenant with an event of every type, an evidence file, and what its parties hold. */
export async function makeHistory(server, archive) {
  const tenant = await startLongAgo(server, archive);
  await recover(server, tenant);
  const upstream = await UpstreamProvider.start(tenant.issuer, 'partner');
  const peer = await listen((request, response) =>
    request.url === '/notices' ? response.writeHead(400).end('{"err":"invalid_request"}') : response.end(),
  );
  onTestFinished(() => Promise.all([upstream.close(), peer.close()]));
  await tenant.apply((config) => {
    config.identityProviders.push(upstream.entry('partner'));
    config.audiences[0].receiver = { url: `${peer.url}/notices` };
    Object.assign(config.audiences[2], { subject: { mode: 'directory' }, resolvedBy: [RESOLVER.client_id] });
    Object.assign(config.clients[3], {
      redirectUris: ['https://wiki.example/back'],
      refreshTokens: { lifetime: '14d' },
    });
    config.clients.push({ id: RESOLVER.client_id, secret: RESOLVER.client_secret });
    config.sinks = [{ id: 'siem', type: 'webhook', url: `${peer.url}/events`, secret: `whsec_${'A'.repeat(32)}` }];
  });

  const receiver = await addReceiver(tenant, 'travel');
  const stream = { id: await receiver.create(), client: receiver.entry.id };
  await revokeHop(tenant);
  const scim = await provision(tenant);
  await keepStream(server, tenant);
  const held = { stream, scim, handles: await branchOut(server), ...(await exchange(tenant)) };
  server.now++; // The failed authentications count against this second.
  Object.assign(held, await endSessions(tenant), await signIn(tenant, upstream), await administer(tenant));
  for (const type of ['refusals.summarized', 'notice.refused', 'detection.raised']) await logged(tenant, type);

  // A server that opens this data must have nobody to call.
  await tenant.apply((config) => {
    delete config.audiences[0].receiver;
    config.sinks[0] = { ...config.sinks[0], url: 'https://siem.acme.example/events', enabled: false };
  });
  await settled(tenant);
  await queued(tenant);
  stream.waiting = Object.keys(await receiver.poll(stream.id));
  expect(stream.waiting).not.toEqual([]);
  const evidence = await textAt(tenant, `/chains/${held.live}/evidence`);
  await settled(tenant);
  return { tenant, evidence, held };
}
