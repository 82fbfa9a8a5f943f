import { createDatabase, MASTER_KEY, sql } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { Store } from '../src/index.ts';

test('a cursor has one holder at a time, and one whose lease has lapsed cannot move it', async () => {
  const databaseUrl = await createDatabase();
  const store = await Store.open({ databaseUrl, masterKey: MASTER_KEY, clock: () => 0 });
  onTestFinished(() => store.close());
  const { cursors, database } = store;
  await store.tenants.reserve('acme');
  await sql(databaseUrl, 'UPDATE tenants SET head_sequence = 10');
  const claim = () => cursors.claim({ tenantId: 'acme', kind: 'relay', name: '' });

  const holders = (await Promise.all([claim(), claim(), claim()])).filter(Boolean);
  expect(holders).toHaveLength(1);
  await sql(databaseUrl, "UPDATE cursors SET free_at = now() - interval '1 second'");
  const successor = await claim();
  await cursors.advance(holders[0], 10);
  await expect(database.transact([cursors.planAdvance(holders[0], 10)])).rejects.toThrow();
  expect(await cursors.find('acme', 'relay')).toMatchObject({ sequence: 0, lag: 10 });
  await cursors.advance(successor, 4);
  expect(await claim()).toMatchObject({ sequence: 4 });
});
