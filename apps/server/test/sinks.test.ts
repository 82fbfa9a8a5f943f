import { text } from 'node:stream/consumers';
import { listen } from '@onward/testkit';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { settled, useServer } from './harness.ts';

const server = useServer();
const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;

async function startCollector() {
  const collector = { requests: [], status: 200, answer: '{"text":"Success","code":0}', hangs: false, url: '' };
  const { url, close } = await listen(async (request, response) => {
    const body = await text(request);
    if (collector.hangs) return;
    if (collector.status === 200) collector.requests.push({ path: request.url, headers: request.headers, body });
    response.writeHead(collector.status).end(collector.answer);
  });
  onTestFinished(close);
  return Object.assign(collector, { url });
}
const webhookEvents = ({ requests }) =>
  requests.flatMap(({ body, headers }) => new Webhook(secret).verify(body, headers).data);
const sequencesAt = (collector) => webhookEvents(collector).map(({ metadata }) => metadata.sequence);
const sinkStatus = async (tenant, id) =>
  (await tenant.admin.call('GET', '/streams')).sinks.find((sink) => sink.id === id);
const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

test('a webhook gets every event in order, signed so that the standardwebhooks library verifies it', async () => {
  const collector = await startCollector();
  const tenant = await server.tenant(
    (config) => (config.sinks = [{ id: 'hook', type: 'webhook', url: collector.url, secret, batchSize: 2 }]),
  );
  await tenant.hop(await tenant.root());
  await settled(tenant);
  const log = await tenant.admin.log();
  await expect.poll(() => sequencesAt(collector)).toEqual(upTo(log.length));
  expect(webhookEvents(collector).map(({ unmapped }) => unmapped.checkpoint)).toContainEqual(
    expect.stringContaining(`onward/t/${tenant.id}`),
  );
  expect(JSON.stringify([log, await tenant.admin.call('GET', '/config')])).not.toContain(secret.slice(6));
});

test("Splunk's collector gets its own format, and a page that is not its acknowledgement counts as a failure", async () => {
  const collector = await startCollector();
  const tenant = await server.tenant(
    (config) =>
      (config.sinks = [{ id: 'splunk', type: 'splunk-hec', url: collector.url, token: 'hec-token', index: 'iam' }]),
  );
  await expect
    .poll(() => collector.requests[0])
    .toMatchObject({ path: '/services/collector/event', headers: { authorization: 'Splunk hec-token' } });
  expect(JSON.parse(collector.requests[0].body.split('\n')[0])).toMatchObject({
    time: server.now,
    index: 'iam',
    event: { class_uid: 3004 },
  });
  expect(await tenant.admin.call('POST', '/sinks/splunk/test')).toEqual({ delivered: true });
  collector.answer = '<html>Sign in</html>';
  expect(await tenant.admin.call('POST', '/sinks/splunk/test')).toMatchObject({
    delivered: false,
    error: expect.stringContaining('Check the URL'),
  });
});

test('a dead sink delays no other, shows why, and loses nothing across a restart', async () => {
  const [dead, hung, live] = [await startCollector(), await startCollector(), await startCollector()];
  [dead.status, hung.hangs] = [500, true];
  const tenant = await server.tenant(
    (config) =>
      (config.sinks = Object.entries({ dead, hung, live }).map(([id, { url }]) => ({
        id,
        type: 'webhook',
        url,
        secret,
      }))),
  );
  await tenant.hop(await tenant.root());
  await settled(tenant);
  const all = upTo((await tenant.admin.log()).length);
  await expect.poll(() => sequencesAt(live)).toEqual(all);
  expect(await sinkStatus(tenant, 'dead')).toMatchObject({
    state: 'failing',
    lag: all.length,
    lastError: expect.stringContaining('500'),
  });
  hung.hangs = false;
  await server.restart(() => (dead.status = 200));
  await expect.poll(() => [dead, hung, live].map(sequencesAt)).toEqual([all, all, all]);
});

test('a sink can start from now, and its stored secret does not follow it to another host', async () => {
  const [collector, elsewhere] = [await startCollector(), await startCollector()];
  const tenant = await server.tenant();
  await tenant.root();
  await tenant.apply(
    (config) => (config.sinks = [{ id: 'hook', type: 'webhook', url: collector.url, secret, start: 'now' }]),
  );
  await expect.poll(() => sequencesAt(collector)[0]).toBeGreaterThan(2);
  await tenant.apply((config) => delete config.sinks[0].secret);
  await expect(tenant.apply((config) => (config.sinks[0].url = elsewhere.url))).rejects.toThrow('Must be given again');
});

const withWebhook = ({ url }, more = {}) =>
  server.tenant((config) => (config.sinks = [{ id: 'hook', type: 'webhook', url, secret, ...more }]));

test('a disabled sink keeps its place, and a removed one is forgotten', async () => {
  const collector = await startCollector();
  const tenant = await withWebhook(collector);
  await expect.poll(async () => (await sinkStatus(tenant, 'hook')).sequence).toBeGreaterThan(0);
  await tenant.apply((config) => (config.sinks[0].enabled = false));
  await tenant.root();
  await settled(tenant);
  expect(await sinkStatus(tenant, 'hook')).toMatchObject({ state: 'disabled', lag: expect.toSatisfy(Boolean) });
  expect(webhookEvents(collector).filter(({ class_uid: uid }) => uid === 3002)).toEqual([]);

  await tenant.apply((config) => (config.sinks[0].enabled = true));
  await settled(tenant);
  const all = upTo((await tenant.admin.log()).length);
  await expect.poll(() => sequencesAt(collector)).toEqual(all);
  await tenant.apply((config) => delete config.sinks);
  expect((await tenant.admin.call('GET', '/streams')).sinks).toEqual([]);
  expect((await tenant.admin.send('POST', '/sinks/hook/test')).status).toBe(404);
});

test("a test send that works ends a failing sink's wait", async () => {
  const collector = Object.assign(await startCollector(), { status: 503 });
  const tenant = await withWebhook(collector);
  await expect.poll(() => sinkStatus(tenant, 'hook')).toMatchObject({ state: 'failing', retryAt: expect.any(String) });
  const putOff = `UPDATE cursors SET free_at = now() + interval '1 day'
                  WHERE tenant_id = $1 AND kind = 'sink' AND lease IS NULL RETURNING name`;
  await expect.poll(() => server.sql(putOff, [tenant.id])).toHaveLength(1);
  expect(await tenant.admin.call('POST', '/sinks/hook/test')).toEqual({
    delivered: false,
    error: 'The sink answered with status 503.',
  });
  collector.status = 200;
  expect(await tenant.admin.call('POST', '/sinks/hook/test')).toEqual({ delivered: true });
  await expect.poll(() => sinkStatus(tenant, 'hook')).toMatchObject({ state: 'ok', lastError: null });
  expect(sequencesAt(collector).slice(0, 2)).toEqual([0, 1]);
});

test("an event too large for a collector's request goes without its data, and holds up no other", async () => {
  const collector = await startCollector();
  const tenant = await withWebhook(collector);
  const scopes = upTo(1000).map((number) => String(number).padEnd(220, 'x'));
  await tenant.apply(({ audiences, policies }) => {
    for (const number of upTo(5)) {
      const resource = `https://api${number}.booking.example/`;
      audiences[2].resources.push({ uri: resource, scopes });
      policies[0].targets.push({ audience: 'booking', resource, scopes });
    }
  });
  const chain = await tenant.root();
  await tenant.hop(chain);
  const ofChain = () => webhookEvents(collector).filter(({ session }) => session?.uid === chain);
  await expect.poll(ofChain).toHaveLength(2);
  expect(Math.max(...collector.requests.map(({ body }) => Buffer.byteLength(body)))).toBeLessThan(1_000_000);
  expect(ofChain()).toMatchObject([
    { user: { name: 'employee-1042@acme.example' }, metadata: { is_truncated: true }, unmapped: { chain_id: chain } },
    { unmapped: { grant: { scope: 'trips.read' } } },
  ]);
});
