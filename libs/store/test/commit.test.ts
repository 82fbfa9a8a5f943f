import { randomUUID } from 'node:crypto';
import { createDatabase, MASTER_KEY, sql } from '@onward/testkit';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { pruneSpentIdentifiers, Store, StoreUnavailable } from '../src/index.ts';

let databaseUrl, store, other, tenant;

beforeAll(async () => {
  databaseUrl = await createDatabase();
  const open = () => Store.open({ databaseUrl, masterKey: MASTER_KEY, clock: () => Date.now() / 1000 });
  [store, other] = await Promise.all([open(), open()]);
});
afterAll(() => Promise.all([store.close(), other.close()]));
beforeEach(() => store.tenants.reserve((tenant = randomUUID())));

const write = (name, effects = {}, more = {}) => ({
  correlation: { requestid: name },
  settle: () => ({ result: name, events: [{ type: 'onward.refusals.summarized.v1', data: {} }], ...effects }),
  ...more,
});
const logged = async () =>
  (await store.log.read(tenant, { limit: 1000 })).items
    .map(({ body }) => JSON.parse(body))
    .map((event) => `${Number(event.sequence)} ${event.requestid}`);
const waitingOn = async (kind) =>
  (
    await sql(databaseUrl, 'SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = $1', [
      kind,
    ])
  ).map(({ pid }) => pid);

/** Starts a commit that has written its event and then stalls until it is released. */
async function stall() {
  const holder = await other.database.writers.connect();
  await holder.query('SELECT pg_advisory_lock(1)');
  const committing = store.committer.commit(
    tenant,
    write('stalled', { statements: [{ text: 'SELECT pg_advisory_xact_lock(1)' }] }),
  );
  committing.catch(() => undefined);
  await expect.poll(() => waitingOn('advisory')).toHaveLength(1);
  return { committing, release: () => holder.release(true) };
}

test('while one transaction stalls, no reader sees a later event, and other tenants go on', async () => {
  const { committing, release } = await stall();
  const later = other.committer.commit(tenant, write('later'));
  await expect.poll(() => waitingOn('transactionid')).toHaveLength(1);
  await store.tenants.reserve('bystander');
  expect(await store.committer.commit('bystander', write('free'))).toBe('free');
  expect(await logged()).toEqual([]);
  release();
  await Promise.all([committing, later]);
  expect(await logged()).toEqual(['1 stalled', '2 later']);
});

test('a connection lost in mid-commit rejects the write and leaves no gap', async () => {
  const { committing, release } = await stall();
  await sql(databaseUrl, 'SELECT pg_terminate_backend($1)', await waitingOn('advisory'));
  await expect(committing).rejects.toThrow(StoreUnavailable);
  release();
  await store.committer.commit(tenant, write('next'));
  expect(await logged()).toEqual(['1 next']);
});

test('writes that wait form one batch', async () => {
  const sizes = [];
  store.committer.onCommit((id, events) => id === tenant && sizes.push(events.length));
  await Promise.all(Array.from({ length: 20 }, (_, index) => store.committer.commit(tenant, write(`w${index}`))));
  await expect.poll(() => sizes).toEqual([1, 19]);
});

test('one bad write does not fail its neighbours', async () => {
  const throwing = write('throws', {}, { settle: () => JSON.parse('{') });
  const writes = [
    write('a'),
    write('b'),
    write('sql', { statements: [{ text: 'SELECT 1 / 0' }] }),
    throwing,
    write('c'),
    write('value', { statements: [{ text: 'SELECT $1::text', values: ['\0'] }] }),
    write('d'),
  ];
  const outcomes = await Promise.allSettled(writes.map((each) => store.committer.commit(tenant, each)));
  expect(outcomes.map(({ value }) => value)).toEqual(['a', 'b', undefined, undefined, 'c', undefined, 'd']);
  expect(await logged()).toEqual(['1 a', '2 b', '3 c', '4 d']);
});

test('spent identifiers are pruned once their window and the skew have passed, and the mark says so', async () => {
  const now = Date.now() / 1000;
  const singleUses = [-100, -29, 60].map((end) => ({
    kind: 'assertion',
    owner: 'ca',
    jti: String(end),
    windowEnd: now + end,
  }));
  await store.committer.commit(tenant, write('spend', { spend: singleUses }, { reads: { singleUses } }));
  // This node's clock is an hour fast.
  await pruneSpentIdentifiers(store.database, tenant, now + 3600, 30);
  const settle = (facts) => ({
    events: [],
    result: singleUses.map((use) => [facts.isSpent(use), use.windowEnd < facts.prunedBefore]),
  });
  expect(await store.committer.commit(tenant, write('ask', {}, { reads: { singleUses }, settle }))).toEqual([
    [false, true],
    [true, false],
    [true, false],
  ]);
});
