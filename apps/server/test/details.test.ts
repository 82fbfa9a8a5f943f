import { beforeEach, expect, test } from 'vitest';
import { eventOf, expectRefusal, grantOf, useServer } from './harness.ts';

const server = useServer();
const CHANNELS = 'https://api.chat.example/channels';
const RULES = [
  { type: 'chat_read', actions: ['read', 'list'], locations: [CHANNELS] },
  { type: 'chat_history', actions: ['read'], datatypes: ['message', 'file'] },
  { type: 'payment', amount: { currency: 'EUR', limit: [100, 500] }, accounts: { $subsetOf: ['a', 'b'] } },
];
const READ = { type: 'chat_read', actions: ['read'], locations: [CHANNELS] };
let tenant;
beforeEach(async () => {
  tenant = await server.tenant((config) =>
    config.policies[0].targets.forEach((target) => (target.authorizationDetails = structuredClone(RULES))),
  );
});
const asking = (details, more = {}) => ({
  fields: { scope: undefined, authorization_details: JSON.stringify(details), ...more },
});
const refused = (sending, reason = 'details_not_allowed') =>
  expectRefusal(tenant, sending, 'invalid_authorization_details', reason);

test("the draft's example is granted as asked, with no scope", async () => {
  const details = [READ, { type: 'chat_history', actions: ['read'], datatypes: ['message'] }];
  const answer = await tenant.direct(asking(details, { resource: undefined }));
  const grant = await grantOf(tenant, answer);
  expect([answer.body.authorization_details, grant.authorization_details, answer.body.scope, grant.scope]).toEqual([
    details,
    details,
    undefined,
    undefined,
  ]);
  expect((await eventOf(tenant, answer)).data.grant.authorizationDetails).toEqual(details);
  expect(
    await grantOf(tenant, tenant.hop(answer.body.chain_id, asking([READ], { scope: 'trips.read' }))),
  ).toMatchObject({ scope: 'trips.read', authorization_details: [READ] });
});

test('an unknown type, field or value is refused, on a direct and on a continued exchange', async () => {
  const chain = await tenant.root();
  for (const detail of [
    { type: 'chat_write' },
    { ...READ, identifier: 'x' },
    { ...READ, actions: ['read', 'write'] },
    { ...READ, actions: [] },
    { ...READ, actions: [['read']] },
    { ...READ, actions: null },
    { ...READ, datatypes: ['message'] },
    { type: 'payment', amount: { limit: 501 } },
    { type: 'payment', amount: 100 },
    { type: 'payment' },
    { type: 'payment', amount: { limit: [500] } },
    { ...READ, actions: 'read' },
    JSON.parse('{"type":"payment","__proto__":{}}'),
  ]) {
    await refused(tenant.direct(asking([READ, detail])));
    await refused(tenant.hop(chain, asking([READ, detail])));
  }
  for (const malformed of [READ, [], [{}], Array(51).fill(READ), [{ ...READ, x: 'x'.repeat(17_000) }]])
    await refused(tenant.direct(asking(malformed)), 'details_malformed');
});

test('a field that is left out is stated with what the entry permits', async () => {
  expect(
    (
      await tenant.direct(
        asking([
          { type: 'chat_read', actions: ['list'] },
          { type: 'payment', amount: { limit: 100 } },
        ]),
      )
    ).body.authorization_details,
  ).toEqual([
    { type: 'chat_read', actions: ['list'], locations: [CHANNELS] },
    { type: 'payment', amount: { currency: 'EUR', limit: 100 }, accounts: ['a', 'b'] },
  ]);
});

test('the envelope fixes the details, and later policy can only narrow them', async () => {
  const chain = await tenant.root();
  const permit = (actions) =>
    tenant.apply((config) => (config.policies[0].targets[1].authorizationDetails[0].actions = actions));
  const filledIn = async () =>
    (await tenant.hop(chain, asking([{ type: 'chat_read' }]))).body.authorization_details[0].actions;
  await permit(['read', 'list', 'write']);
  await refused(tenant.hop(chain, asking([{ ...READ, actions: ['write'] }])));
  expect(await filledIn()).toEqual(['read', 'list']);
  await permit(['list']);
  await refused(tenant.hop(chain, asking([READ])), 'details_withdrawn');
  expect(await filledIn()).toEqual(['list']);
});
