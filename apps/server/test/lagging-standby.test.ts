import { Store, StoreUnavailable } from '@onward/store';
import { ReplicatedPostgres } from '@onward/storekit';
import { MASTER_KEY, sql } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';

test('an event that a standby lacks counts as lost only once the standby is promoted', async () => {
  const pair = await ReplicatedPostgres.start('asynchronous');
  onTestFinished(() => pair.stop());
  const store = await Store.open({ databaseUrl: pair.primary.url, masterKey: MASTER_KEY });
  await store.close();
  await pair.caughtUp();
  // A store would not connect to a standby, but a pooler can move its session to one.
  const log = new store.log.constructor({ query: ({ text, values }) => sql(pair.standby.url, text, values) });
  const seen = [{ sequence: 1, body: '{}' }];
  await expect(log.lacking('acme', seen)).rejects.toThrow(StoreUnavailable);
  await pair.promote();
  expect(await log.lacking('acme', seen)).toEqual(seen);
});
