import { readFileSync, writeFileSync } from 'node:fs';
import { alterEvents } from '@onward/storekit';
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

test('a checkpoint is taken as a note, an event or an OCSF record, and a file cannot vouch for itself', async () => {
  const signed = lines.findLast((line) => line.includes('checkpoint.signed'));
  const { items } = await tenant.admin.call('GET', `/ocsf?after=${Number(JSON.parse(signed).sequence) - 1}&limit=1`);
  const verify = (...args) => onward(['audit', 'verify', file('log'), '--json', ...args]);
  for (const held of [signed, JSON.stringify(items[0], null, 2)]) {
    writeFileSync(file('held'), held);
    expect(JSON.parse((await verify('--checkpoint', file('held'))).stdout)).toMatchObject({ verified: true });
  }
  expect((await verify('--key', JSON.parse(signed).data.verifierKey)).code).toBe(0);
  expect(await verify()).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot vouch for itself') });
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
    JSON.stringify({ ...evidence, events: evidence.events.toReversed() }),
    stdout.slice(0, -100),
    (await cliAt(server, foreign)('audit', 'evidence', await foreign.root())).stdout,
  ]) {
    expect(await offline(changed)).toMatchObject({ code: 1, stderr: expect.stringContaining('NOT VERIFIED') });
  }
});

test('evidence fails against a kept checkpoint that it contradicts', async () => {
  await cli('audit', 'evidence', chain, '--output', file('evidence'));
  const [origin, size, root] = JSON.parse(readFileSync(file('evidence'), 'utf8')).checkpoint.split('\n');
  const against = (kept) => {
    writeFileSync(file('held'), `${origin}\n${size}\n${kept}\n`);
    return onward(['audit', 'verify', file('evidence'), '--checkpoint', file('held')]);
  };
  expect((await against(root)).code).toBe(0);
  expect((await against(Buffer.alloc(32).toString('base64'))).stderr).toContain('NOT VERIFIED');
});

/** A tenant whose log is hashed and at rest, and a way to change its rows. */
async function tenantAtRest() {
  const resting = await new SampleTenant(server.url).apply();
  const id = await resting.root();
  for (const hop of [1, 2]) await resting.hop(id, { headers: { 'x-request-id': `hop-${hop}` } });
  await expect.poll(() => resting.admin.caughtUp()).toBe(true);
  await alterEvents(server.environment.DATABASE_URL, resting.id, (body) => body);
  const change = (text) => sql(server.environment.DATABASE_URL, `${text} AND tenant_id = $1`, [resting.id]);
  return { cli: cliAt(server, resting), change, id };
}

test.for([
  ['removed', "DELETE FROM events WHERE position('hop-1' IN packed) > 0", 'was removed'],
  [
    'cut off',
    "DELETE FROM events WHERE sequence >= (SELECT min(sequence) FROM events WHERE tenant_id = $1 AND position('hop-2' IN packed) > 0)",
    'tail was cut',
  ],
  [
    'moved',
    "UPDATE events SET packed = (SELECT packed FROM events WHERE tenant_id = $1 AND sequence = 1) WHERE position('hop-1' IN packed) > 0",
    'moved',
  ],
  ['damaged', "UPDATE events SET packed = '\\x01ff' WHERE position('hop-1' IN packed) > 0", 'not an event'],
  [
    'hidden from its chain',
    "UPDATE events SET chain_id = chain_id || 'x' WHERE position('hop-1' IN packed) > 0",
    'chain_id column',
  ],
])("the server's log fails with an event %s by SQL", async ([, statement, cause]) => {
  const { cli, change } = await tenantAtRest();
  await change(statement);
  expect(await cli('audit', 'verify')).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
});

test('a filtered export says when the view that it reads is behind', async () => {
  const { cli, change, id } = await tenantAtRest();
  expect((await cli('audit', 'export', '--format', 'csv', '--chain-id', id)).stderr).toBe('Exported 3 events.\n');
  for (const table of ['audit_events', 'audit_shapes']) await change(`DELETE FROM ${table} WHERE true`);
  expect((await cli('audit', 'export', '--chain-id', id)).stderr).toMatch(/The audit view was \d+ events behind/);
  expect((await cli('streams')).stdout).toMatch(/audit view +from log +[1-9]/);
});

test('subjects list says when it has left mappings out', async () => {
  const own = await new SampleTenant(server.url).apply();
  const mappings = Array.from({ length: 101 }, (_, index) => ({ user: `guest-${index}`, subject: `G-${index}` }));
  await own.admin.call('PATCH', '/audiences/booking/subjects', { mappings });
  const list = async (...args) => {
    const { stdout, stderr } = await cliAt(server, own)('subjects', 'list', 'booking', '--json', ...args);
    return [JSON.parse(stdout).items.length, stderr];
  };
  expect(await list()).toEqual([100, expect.stringContaining('Raise --limit')]);
  expect(await list('--limit', '101')).toEqual([101, '']);
  expect(await list('guest-', '--limit', '101')).toEqual([100, expect.stringContaining('Give more of the name')]);
});

test.for(['users list', 'chains list', 'history'])('%s says when --limit has left some out', async (command) => {
  const own = await new SampleTenant(server.url).apply();
  await own.apply((config) => (config.audiences[1].release = ['email']));
  await own.admin.call('PATCH', '/audiences/booking/subjects', { mappings: [{ user: 'guest', subject: 'G' }] });
  await Promise.all([own.root(), own.root()]);
  const list = async (limit) => {
    const { stdout, stderr } = await cliAt(server, own)(...command.split(' '), '--json', '--limit', limit);
    return [JSON.parse(stdout).items.length, stderr];
  };
  await expect.poll(() => list('2')).toEqual([2, '']);
  expect(await list('1')).toEqual([1, expect.stringContaining('Raise --limit')]);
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
  expect((await cli('subjects', 'list', 'booking', 'C-1')).stdout).toMatch(/^employee-1042 +C-1 +sso$/m);
  expect((await cli('subjects', 'list', 'booking', 'C-2')).stdout).toBe('No mappings.\n');
  expect((await cli('users', 'erase', 'employee-1042', '--yes')).code).toBe(0);
});

test('changing one stored byte with SQL makes audit verify fail', async () => {
  const verify = () => cli('audit', 'verify', '--checkpoint', file('kept'));
  expect((await verify()).code).toBe(0);
  const update = (change) =>
    sql(server.environment.DATABASE_URL, `UPDATE ${change} WHERE tenant_id = $1 AND sequence = 1`, [tenant.id]);
  await update('audit_events SET time = time - 1');
  expect((await verify()).stderr).toContain("the audit view's entry for event 1");
  expect((await cli('views', 'rebuild', 'audit')).stdout).toContain('Rebuilt the audit view');
  expect((await verify()).code).toBe(0);
  await update("events SET chain_id = 'x'");
  expect((await verify()).stderr).toContain('chain_id column of event 1');
  await alterEvents(server.environment.DATABASE_URL, tenant.id, (body) => body.replace('Acme', 'Acne'));
  expect(await verify()).toMatchObject({ code: 1, stderr: expect.stringContaining('was altered') });
});
