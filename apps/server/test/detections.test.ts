import { ras } from '@onward/testkit';
import { beforeEach, expect, test } from 'vitest';
import { eventsOf, useServer } from './harness.ts';

const server = useServer();
let tenant, chain;
beforeEach(async () => {
  const threshold = { count: 3, window: '1m' };
  tenant = await server.tenant(
    (config) =>
      (config.detections = {
        replayBurst: threshold,
        envelopeProbing: threshold,
        unusualFanOut: { count: 5 },
        quietPeriod: '2m',
      }),
  );
  chain = await tenant.root();
});
async function detectedAfter(times, change?) {
  for (let sent = 0; sent < times; sent++) await tenant.hop(chain, change);
  await expect.poll(async () => (await tenant.admin.call('GET', '/streams')).detections.lag).toBe(0);
  return (await eventsOf(tenant, 'detection.raised')).map(({ data }) => data.kind);
}

test('a burst of replays is raised at its threshold, once in each quiet period', async () => {
  const replay = { fields: { subject_token: await tenant.assertion(chain) } };
  expect(await detectedAfter(3, replay)).toEqual([]);
  expect(await detectedAfter(10, replay)).toEqual(['replay_burst']);
  server.now += 120;
  expect(await detectedAfter(3, replay)).toEqual(['replay_burst', 'replay_burst']);
});

test('probing outside the envelope counts within its window only', async () => {
  const probe = { fields: { scope: 'trips.write' } };
  await detectedAfter(2, probe);
  server.now += 60;
  expect(await detectedAfter(2, probe)).toEqual([]);
  await detectedAfter(1, { fields: { audience: ras('booking') } });
  expect(await eventsOf(tenant, 'detection.raised')).toMatchObject([
    { subject: chain, data: { kind: 'envelope_probing', client: 'travel-service', count: 3 } },
  ]);
});

test('use of a revoked chain is raised once', async () => {
  await tenant.admin.call('POST', `/chains/${chain}/revoke`);
  expect(await detectedAfter(4)).toEqual(['revoked_chain_use']);
});

test('unusual fan-out is raised for its chain', async () => {
  expect(await detectedAfter(4)).toEqual([]);
  expect(await detectedAfter(8)).toEqual(['unusual_fan_out']);
});

test("one client's quiet period does not hide another, and a detection can be turned off", async () => {
  await tenant.admin.call('POST', `/chains/${chain}/revoke`);
  await detectedAfter(2);
  await detectedAfter(2, { client: 'booking-service' });
  await tenant.apply((config) => (config.detections.revokedChainUse = { enabled: false }));
  server.now += 120;
  await detectedAfter(2);
  expect((await eventsOf(tenant, 'detection.raised')).map(({ data }) => data.client)).toEqual([
    'travel-service',
    'booking-service',
  ]);
});

test('counts and quiet periods outlast a restart', async () => {
  const probe = { fields: { scope: 'trips.write' } };
  for (const [probes, raised] of [
    [2, []],
    [1, ['envelope_probing']],
    [3, ['envelope_probing']],
  ]) {
    await server.restart();
    expect(await detectedAfter(probes, probe)).toEqual(raised);
  }
});
