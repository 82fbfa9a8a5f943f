import { readFileSync, writeFileSync } from 'node:fs';
import { createDatabase, freePort, onward, SampleTenant, ServerProcess, sql } from '@onward/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cliAt, useFiles } from './cli.ts';

const file = useFiles();
let server, tenant, cli, chain, other, lines;
beforeAll(async () => {
  server = await ServerProcess.start({ DATABASE_URL: await createDatabase() });
  tenant = await new SampleTenant(server.url).apply();
  cli = cliAt(server, tenant);
  [chain, other] = [await tenant.root(), await tenant.root()];
  for (const id of [chain, other, chain]) await tenant.hop(id);
  writeFileSync(file('kept'), (await cli('audit', 'checkpoint')).stdout);
  await cli('audit', 'export', '--output', file('log'));
  lines = readFileSync(file('log'), 'utf8').trim().split('\n');
});
afterAll(() => server.stop());

async function offline(content) {
  writeFileSync(file('checked'), content);
  return onward(['audit', 'verify', file('checked'), '--checkpoint', file('kept')], {
    ONWARD_URL: `http://127.0.0.1:${await freePort()}`,
  });
}

test('audit query prints sentences and counts', async () => {
  await expect
    .poll(async () => (await cli('audit', 'query', '--chain-id', chain, '--from', '1h')).stdout)
    .toMatch(/took hop 3 for employee-1042@acme.example[^]*started a chain/);
  expect((await cli('audit', 'query', '--count-by', 'day', '--type', 'chain.continued')).stdout).toMatch(/Z +[123]\n/);
});

test('an export verifies with no server, however an editor saved it', async () => {
  for (const content of [lines.join('\n'), Buffer.from(`\ufeff${lines.join('\r\n')}\r\n`, 'utf16le')]) {
    expect(await offline(content)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('match the checkpoint that you kept'),
    });
  }
});

test('an altered, removed or reordered event, or a cut tail, fails', async () => {
  const last = lines.findLastIndex((line) => line.includes('chain.continued'));
  const renumbered = lines
    .filter((line) => !line.includes('checkpoint.signed'))
    .toSpliced(1, 1)
    .map((line, index) => line.replace(/"sequence":"\d+"/, `"sequence":"${String(index + 1).padStart(20, '0')}"`));
  for (const [edited, cause] of [
    [lines.with(last, lines[last].replace('trips.read', 'trips.reed')), 'altered'],
    [lines.toSpliced(2, 1), 'removed'],
    [lines.with(1, lines[2]).with(2, lines[1]), 'moved'],
    [lines.slice(0, last), 'tail was cut'],
    [renumbered, 'NOT VERIFIED'],
  ]) {
    expect(await offline(edited.join('\n'))).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
});

test('evidence verifies offline, discloses no other chain, and fails if it is changed', async () => {
  const { stdout } = await cli('audit', 'evidence', chain);
  expect(stdout).not.toContain(other);
  expect((await offline(stdout)).stdout).toContain(`all 3 events of ${chain}`);
  const evidence = JSON.parse(stdout);
  const foreign = await new SampleTenant(server.url).apply();
  for (const changed of [
    stdout.replace('trips.read', 'trips.reed'),
    JSON.stringify({ ...evidence, events: evidence.events.slice(0, 2) }),
    (await cliAt(server, foreign)('audit', 'evidence', await foreign.root())).stdout,
  ]) {
    expect(await offline(changed)).toMatchObject({ code: 1, stderr: expect.stringContaining('NOT VERIFIED') });
  }
});

test('users are found, disabled and revoked, and subjects imported', async () => {
  expect((await cli('chains', 'revoke', '--user', 'employee-1042', '--dry-run')).stdout).toBe(
    'Would revoke 2 chains.\n',
  );
  expect((await cli('chains', 'revoke')).code).toBe(1);
  expect((await cli('users', 'disable', 'employee-1042@acme.example')).stdout).toContain('Revoked 2 chains');
  expect((await cli('users', 'list', 'employee-1042')).stdout).toContain('disabled by admin');
  writeFileSync(file('map.csv'), 'User;Subject\nemployee-1042;C-1\nb;\n');
  expect((await cli('subjects', 'import', 'booking', file('map.csv'))).stderr).toContain(
    'map.csv:3: subject: Is empty',
  );
  writeFileSync(file('map.csv'), 'User;Subject\nemployee-1042;C-1\n');
  await cli('subjects', 'import', 'booking', file('map.csv'));
  expect((await cli('subjects', 'export', 'booking')).stdout).toContain('"employee-1042","C-1","sso"');
  expect((await cli('users', 'erase', 'employee-1042', '--yes')).code).toBe(0);
});

test('changing one stored byte with SQL makes audit verify fail', async () => {
  const verify = () => cli('audit', 'verify', '--checkpoint', file('kept'));
  const alter = (table) =>
    sql(
      server.environment.DATABASE_URL,
      `UPDATE ${table} SET body = replace(body, 'Acme', 'Acne') WHERE tenant_id = $1 AND sequence = 1`,
      [tenant.id],
    );
  expect((await verify()).code).toBe(0);
  await alter('audit_events');
  expect((await verify()).stderr).toContain("the audit view's copy of event 1 was altered");
  expect((await cli('views', 'rebuild', 'audit')).stdout).toContain('Rebuilt the audit view');
  expect((await verify()).code).toBe(0);
  const update = (change) =>
    sql(server.environment.DATABASE_URL, `UPDATE ${change} WHERE tenant_id = $1 AND sequence = 1`, [tenant.id]);
  await update('audit_events SET time = time - 1');
  expect((await verify()).stderr).toContain("the audit view's copy of event 1");
  await update("events SET chain_id = 'x'");
  expect((await verify()).stderr).toContain('chain_id column of event 1');
  await alter('events');
  expect(await verify()).toMatchObject({ code: 1, stderr: expect.stringContaining('was altered') });
});
