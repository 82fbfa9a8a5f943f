import { createDatabase, SampleTenant, ServerProcess } from '@onward/testkit';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, test } from 'vitest';

let nodes;

beforeAll(async () => {
  // They start together, so that they also race to migrate.
  const environment = { DATABASE_URL: await createDatabase(), ONWARD_PUBLIC_URL: 'https://onward.example' };
  nodes = await Promise.all([ServerProcess.start(environment), ServerProcess.start(environment)]);
});

afterAll(() => Promise.all(nodes.map((node) => node.stop())));

async function start() {
  const tenant = new SampleTenant('https://onward.example');
  const admin = tenant.adminAt(nodes[0].url);
  await admin.call('PUT', '/config', tenant.config);
  const chain = (await tenant.send(await tenant.directRequest(), nodes[1].url)).body.chain_id;
  return { tenant, admin, chain };
}

test('50 simultaneous uses of one assertion give one grant and 49 replay events', async () => {
  const { tenant, admin, chain } = await start();
  const fields = { subject_token: await tenant.assertion(chain) };
  const requests = await Promise.all(Array.from({ length: 50 }, () => tenant.hopRequest(chain, { fields })));
  const answers = await Promise.all(requests.map((request, index) => tenant.send(request, nodes[index % 2].url)));
  expect(answers.map(({ body }) => body.error ?? 'granted').sort()).toEqual([
    'granted',
    ...Array(49).fill('invalid_request'),
  ]);
  const events = (await admin.caused(`/chains/${chain}/events`)).slice(1);
  expect(events.map(({ type }) => type)).toEqual([
    'onward.chain.continued.v1',
    ...Array(49).fill('onward.replay.rejected.v1'),
  ]);
});

test.for([
  ['revocation', ({ admin, chain }) => admin.call('POST', `/chains/${chain}/revoke`)],
  [
    'withdrawal of a Chain Authority',
    ({ tenant, admin }) => tenant.apply((config) => (config.chainAuthorities[0].enabled = false), admin),
  ],
  ['deletion of a policy', ({ tenant, admin }) => tenant.apply((config) => config.policies.shift(), admin)],
])('no grant follows an acknowledged %s', async ([, end]) => {
  const world = await start();
  const { tenant, admin, chain } = world;
  const [granted, late] = [[], []];
  let acknowledged = false;
  const load = Array.from({ length: 16 }, async (_, worker) => {
    while (late.length < 100) {
      const request = await tenant.hopRequest(chain);
      const sentLate = acknowledged;
      const { status, body } = await tenant.send(request, nodes[worker % 2].url);
      if (status === 200) granted.push(decodeJwt(body.access_token).jti);
      if (sentLate) late.push(status);
    }
  });
  await expect.poll(() => granted.length).toBeGreaterThan(50);
  await end(world);
  acknowledged = true;
  await Promise.all(load);

  expect(new Set(late)).toEqual(new Set([400]));
  const log = await admin.log();
  const ending = log.findLastIndex(({ type }) => /revoked|config/.test(type));
  const grantsIn = (events) =>
    events.filter(({ type }) => type.includes('continued')).map(({ data }) => data.grant.jti);
  expect(grantsIn(log.slice(ending))).toEqual([]);
  expect(grantsIn(log).sort()).toEqual(granted.sort());
  expect(log.map(({ sequence }) => Number(sequence))).toEqual(log.map((_, index) => index + 1));
});
