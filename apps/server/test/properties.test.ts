import { rebuildEnvelopeView, Store } from '@onward/store';
import { act, api, MASTER_KEY, ras } from '@onward/testkit';
import fc from 'fast-check';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { useServer } from './harness.ts';

const server = useServer();

const ACTORS = ['travel-service', 'booking-service'];
const SCOPES = ['trips.read', 'trips.list', 'trips.write'];
const mostly = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 4 }, rare);

const policy = fc.record({
  scopes: fc.subarray(SCOPES, { minLength: 1 }),
  actors: fc.subarray(ACTORS, { minLength: 1 }),
  maxDepth: fc.integer({ min: 2, max: 3 }),
  maxHops: fc.integer({ min: 2, max: 8 }),
  lifetime: fc.constantFrom(200, 600, 3600),
});
const chain = fc.nat(2);
const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ policy }) },
  { weight: 1, arbitrary: fc.constant({ root: true }) },
  { weight: 1, arbitrary: mostly(fc.record({ wait: fc.constantFrom(50, 250) }), fc.record({ revoke: chain })) },
  {
    weight: 10,
    arbitrary: fc.record({
      chain,
      client: fc.constantFrom(...ACTORS),
      target: mostly(fc.constant('travel'), fc.constant('expenses')),
      scopes: fc.subarray(SCOPES, { maxLength: 2 }),
      depth: fc.integer({ min: 1, max: 3 }),
    }),
  },
);
const history = fc.tuple(policy, fc.array(step, { minLength: 25, maxLength: 40 }));

/** Plays a history over HTTP. Each grant is returned with the policy at its chain's root and the one of its day. */
async function play([first, steps]) {
  const tenant = await server.tenant();
  const [chains, grants] = [[], []];
  let today;
  for (const step of [{ policy: first }, { root: true }, ...steps]) {
    if (step.policy) {
      const { scopes, actors, maxDepth, maxHops, lifetime } = (today = step.policy);
      await tenant.apply(({ policies: [policy] }) => {
        policy.chain = { maxDepth, maxHops, lifetime: `${lifetime}s` };
        Object.assign(policy.targets[1], { scopes, actors });
      });
    } else if (step.root) chains.unshift({ id: await tenant.root(), fixed: today, start: server.now, hops: 1 });
    else if (step.wait) server.now += step.wait;
    else if ('revoke' in step) {
      const chain = Object.assign(chains[step.revoke % chains.length], { revoked: true });
      await tenant.admin.call('POST', `/chains/${chain.id}/revoke`);
    } else {
      const chain = chains[step.chain % chains.length];
      const { status, body } = await tenant.hop(chain.id, {
        client: step.client,
        assertion: { claims: { act: act(...[step.client, 'a', 'b'].slice(0, step.depth)) } },
        fields: { audience: ras(step.target), resource: api(step.target), scope: step.scopes.join(' ') },
      });
      expect([200, 400]).toContain(status);
      if (status === 200)
        grants.push({ ...chain, hops: ++chain.hops, today, depth: step.depth, claims: decodeJwt(body.access_token) });
    }
  }
  return { tenant, grants };
}

test('no sequence of config changes and requests yields a grant outside the envelope', async () => {
  let afterChange = 0;
  const property = fc.asyncProperty(history, async (played) => {
    for (const { claims, fixed, today, start, hops, depth, revoked } of (await play(played)).grants) {
      if (today !== fixed) afterChange++;
      expect([revoked, claims.aud, claims.resource, claims.auth_time]).toEqual([
        undefined,
        ras('travel'),
        api('travel'),
        start - 60,
      ]);
      for (const limits of [fixed, today]) {
        expect(limits.scopes).toEqual(expect.arrayContaining(claims.scope.split(' ')));
        expect(limits.actors).toContain(claims.client_id);
        expect(depth).toBeLessThanOrEqual(limits.maxDepth);
        expect(hops).toBeLessThanOrEqual(limits.maxHops);
        expect(claims.exp).toBeLessThanOrEqual(start + limits.lifetime);
      }
    }
  });
  await fc.assert(property, { seed: 8410, numRuns: 30 });
  expect(afterChange).toBeGreaterThan(20);
});

test('views rebuilt from the log equal the live ones', async () => {
  const store = await Store.open({ databaseUrl: server.databaseUrl, masterKey: MASTER_KEY, clock: () => server.now });
  const property = fc.asyncProperty(history, async (played) => {
    const { id } = (await play(played)).tenant;
    const onViews = (statement) =>
      Promise.all(['configs', 'chains', 'hops'].map((table) => server.sql(statement(table), [id])));
    const read = () => onViews((table) => `SELECT * FROM ${table} AS t WHERE tenant_id = $1 ORDER BY t::text`);
    const live = await read();
    await onViews((table) => `DELETE FROM ${table} WHERE tenant_id = $1`);
    await rebuildEnvelopeView(store.database, id);
    expect(live.map((rows) => rows.length > 0)).toEqual([true, true, true]);
    expect(await read()).toEqual(live);
  });
  await fc.assert(property, { seed: 8411, numRuns: 12 }).finally(() => store.close());
});
