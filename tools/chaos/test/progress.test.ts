import { createDatabase, SampleTenant, ServerProcess, sql } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { followersReach, headOf } from '../src/cluster/progress.ts';
import { Patience } from '../src/patience.ts';

test('a run that waits in vain for the followers of the log says which one lags', async ({ signal }) => {
  const database = await createDatabase();
  const server = await ServerProcess.start({ DATABASE_URL: database });
  onTestFinished(() => server.stop());
  const { id } = await new SampleTenant(server.url).apply();
  const postgres = { query: (text, values) => sql(database, text, values) };
  const head = await headOf(postgres, id);
  const complaint = () => followersReach(head, postgres, new Patience(0, signal), id).catch(({ message }) => message);
  // The server has no Kafka, so only the relay stays behind.
  await expect.poll(complaint, { timeout: 30_000 }).toMatch(/relay at 0\b.*the audit view lacks 0\.$/);
});
