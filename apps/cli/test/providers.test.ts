import { setTimeout } from 'node:timers/promises';
import { createDatabase, SampleScim, SampleTenant, SampleTransmitter, sql, withScim } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { cliAt, serve } from './cli.ts';

test('providers show has the warnings and URLs, and providers check tells by its exit code whether a stream works', async () => {
  const [server, transmitter] = [
    await serve({ DATABASE_URL: await createDatabase() }),
    await SampleTransmitter.start(),
  ];
  onTestFinished(() => transmitter.close());
  const tenant = await new SampleTenant(server.url).apply();
  const cli = cliAt(server, tenant);
  const { stdout } = await cli('providers', 'show', 'sso');
  for (const text of ['no way to hear of a logout', 'No signal has come yet', `${tenant.issuer}/scim/v2`])
    expect(stdout).toContain(text);

  const signals = { issuer: transmitter.issuer, stream: { token: transmitter.secret } };
  await tenant.apply((config) => (config.identityProviders[0].signals = signals));
  expect(await cli('providers', 'check', 'sso')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('The stream is ok.'),
  });
  expect((await cli('providers', 'list')).stdout).toMatch(/^sso +\S+ +\d{4}-\S+ +ok +no_departure$/m);
  transmitter.habits.down = true;
  expect(await cli('providers', 'check', 'sso')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('status 503'),
  });
});

test.each([
  { earlier: 'pending', down: false, code: 0, says: 'The stream is ok.' },
  { earlier: 'failing', down: false, code: 0, says: 'The stream is ok.' },
  { earlier: 'ok', down: true, code: 1, says: 'status 503' },
])('providers check reports its own check, and not an earlier one that finds $earlier', async (example) => {
  const [database, transmitter] = [await createDatabase(), await SampleTransmitter.start()];
  onTestFinished(() => transmitter.close());
  const server = await serve({ DATABASE_URL: database });
  const signals = { issuer: transmitter.issuer, stream: { token: transmitter.secret } };
  const tenant = await new SampleTenant(server.url).apply((config) => (config.identityProviders[0].signals = signals));
  const finds = (text) => expect.poll(() => sql(database, text), { timeout: 30_000 }).toHaveLength(1);

  // The test takes the lease, and so stands in for another node whose check is under way.
  await finds(`UPDATE provider_streams SET free_at = 'infinity'
               WHERE lease IS NULL AND due_at > now() AND document::json ->> 'state' = 'ok' RETURNING 1`);
  const outcome = cliAt(server, tenant)('providers', 'check', 'sso');
  await finds('SELECT FROM provider_streams WHERE check_asked');
  await setTimeout(300);
  const found = { state: example.earlier, checkedAt: Date.now() / 1000, verifiedAt: Date.now() / 1000 };
  await sql(database, 'UPDATE provider_streams SET document = (document::jsonb || $1)::text', [found]);
  transmitter.habits.down = example.down;
  // The command reads the stream once a second.
  await setTimeout(1500);
  await sql(database, "UPDATE provider_streams SET free_at = 'epoch'");
  expect(await outcome).toMatchObject({ code: example.code, stdout: expect.stringContaining(example.says) });
});

test("providers show says whom SCIM cannot reach, and users show has a user's groups and reach", async () => {
  const server = await serve({ DATABASE_URL: await createDatabase() });
  const tenant = await new SampleTenant(server.url).apply(withScim({ groups: true }));
  const [cli, scim] = [cliAt(server, tenant), new SampleScim(tenant)];
  await scim.addGroup('staff', [await scim.addUser()]);
  for (const sub of ['employee-1042', 'stranger', 'leaver'])
    await tenant.direct({ idToken: { claims: { sub, email: undefined } } });
  await scim.call('DELETE', `/Users/${await scim.addUser('leaver')}`);
  expect((await cli('providers', 'show', 'sso')).stdout).toMatch(
    /1 user and 1 group\.\n.* 1 user who .* such as stranger\./,
  );
  const { stdout } = await cli('users', 'show', 'employee-1042');
  for (const line of [
    /^SCIM +active/m,
    /^Groups, from SCIM\n +staff/m,
    /stays\.book +booking-service +expense-trip +staff/,
  ])
    expect(stdout).toMatch(line);
});
