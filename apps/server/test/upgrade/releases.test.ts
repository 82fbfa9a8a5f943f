import { hash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Store } from '@onward/store';
import {
  ADMIN_TOKEN,
  createDatabase,
  HandleTenant,
  onward,
  SampleScim,
  SampleTenant,
  sql,
  StreamReceiver,
  temporaryFolder,
} from '@onward/testkit';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readSettings, startServer } from '../../src/index.ts';
import { settled, signedIn, textAt } from '../harness.ts';
import { migrationText, RELEASES, viewsOf } from './stored-data.ts';

/** The other parties' private keys were not kept, so this run's take their place. */
async function replaceKeys({ admin, config: own }) {
  const config = await admin.call('GET', '/config');
  for (const list of ['identityProviders', 'workloadIssuers', 'chainAuthorities'])
    config[list][0].jwks = own[list][0].jwks;
  await admin.call('PUT', '/config', config);
}

function servedAt(at, tenant) {
  const send = tenant.send.bind(tenant);
  return Object.assign(tenant, { admin: tenant.adminAt(at), send: (request) => send(request, at) });
}

const migrationOf = async ({ admin }) => (await admin.call('GET', '/streams')).migration;

describe.each(readdirSync(RELEASES))('the data of release %s', (release) => {
  const file = (name) => path.join(RELEASES, release, 'data', name);
  const { url, tenant: id, now, masterKey, held, views } = JSON.parse(readFileSync(file('facts.json'), 'utf8'));

  async function fromDump() {
    const DATABASE_URL = await createDatabase();
    await sql(DATABASE_URL, String(gunzipSync(readFileSync(file('database.sql.gz')))));
    return DATABASE_URL;
  }

  async function fromBackup() {
    const environment = { DATABASE_URL: await createDatabase(), ONWARD_MASTER_KEY: masterKey };
    expect(await onward(['restore', file('onward.backup.gz'), '--keep-access'], environment)).toMatchObject({
      code: 0,
    });
    return environment.DATABASE_URL;
  }

  /** Today's server, at the time and under the public URL of the recording. It listens on another port. */
  async function open(DATABASE_URL, isReady = settled) {
    const settings = readSettings({
      DATABASE_URL,
      ONWARD_PORT: '0',
      ONWARD_PUBLIC_URL: url,
      ONWARD_ADMIN_TOKEN: ADMIN_TOKEN,
      ONWARD_MASTER_KEY: masterKey,
      ONWARD_LOG_LEVEL: 'silent',
    });
    const running = await startServer(settings, { clock: () => now });
    onTestFinished(() => running.stop());
    const at = `http://127.0.0.1:${running.port}`;
    const tenant = servedAt(at, new SampleTenant(url, id, () => now));
    const cli = (...args) => onward([...args, '--tenant', id], { ONWARD_URL: at, ONWARD_ADMIN_TOKEN: ADMIN_TOKEN });
    await isReady(tenant);
    return { tenant, cli, at };
  }

  test.for(['dump', 'backup'])('opens from its %s, rebuilds its views, and verifies', async (source) => {
    const { tenant, cli } = await open(await (source === 'dump' ? fromDump() : fromBackup()));
    await expect.poll(() => viewsOf(tenant, held)).toMatchObject(views);
    for (const view of ['envelope', 'audit']) expect(await cli('views', 'rebuild', view)).toMatchObject({ code: 0 });
    await settled(tenant);
    expect(await viewsOf(tenant, held)).toMatchObject(views);

    const kept = ['--checkpoint', file('checkpoint')];
    const recent = path.join(temporaryFolder(), 'recent.jsonl');
    writeFileSync(recent, await textAt(tenant, '/audit/export'));
    expect(await cli('audit', 'verify', ...kept)).toMatchObject({ code: 0 });
    expect(await cli('audit', 'verify', file('archive.jsonl.gz'), recent, ...kept)).toMatchObject({ code: 0 });
    const ocsf = (await textAt(tenant, '/audit/export?format=ocsf')).trim().split('\n');
    expect(new Set(ocsf.map((line) => JSON.parse(line).metadata.event_code)).size).toBeGreaterThanOrEqual(26);
  });

  test.for(release === '0.1.0' ? [release] : [])(
    'is whole before, while and after its events move, and the move goes on after a failure',
    async () => {
      const url = await fromDump();
      const rows = (table) => sql(url, `SELECT sequence::int FROM ${table} ORDER BY 1`);
      const [{ archived }] = await sql(url, 'SELECT archived::int FROM tenants WHERE id = $1', [id]);
      const logged = await sql(
        url,
        'SELECT body FROM events WHERE tenant_id = $1 AND sequence > $2 ORDER BY sequence',
        [id, archived],
      );
      // Half of the move is committed, and its cursor was lost. The rest fails.
      const half = archived + (logged.length >> 1);
      const store = await Store.open({ databaseUrl: url, masterKey, clock: () => now });
      await store.format1.move(
        id,
        (await store.log.read(id, { cursor: archived, limit: half - archived })).items,
        false,
      );
      await store.close();
      await sql(
        url,
        `ALTER TABLE events ADD CONSTRAINT stuck CHECK (sequence <= ${half} OR sequence > ${archived + logged.length})`,
      );

      const { tenant, cli } = await open(url, (opened) =>
        expect.poll(() => migrationOf(opened)).toMatchObject({ state: 'failing' }),
      );
      const expectWhole = async () => {
        expect((await textAt(tenant, '/audit/export')).split('\n')).toEqual(
          expect.arrayContaining(logged.map(({ body }) => body)),
        );
        await expect.poll(() => viewsOf(tenant, held)).toMatchObject(views);
        expect(await cli('audit', 'verify', '--checkpoint', file('checkpoint'))).toMatchObject({ code: 0 });
      };
      expect((await cli('streams')).stdout).toMatch(
        new RegExp(`migration, at event ${archived} +failing +${logged.length}`),
      );
      expect((await rows('events_format_1'))[0].sequence).toBe(half + 1);
      await expectWhole();
      // As Kafka would deliver them again.
      const again = await Store.open({ databaseUrl: url, masterKey, clock: () => now });
      await again.auditProjection.project(
        id,
        logged.map(({ body }) => body),
      );
      await again.close();
      const filed = await rows('all_audit_events');
      expect(new Set(filed.map(({ sequence }) => sequence)).size).toBe(filed.length);

      await sql(
        url,
        "ALTER TABLE events DROP CONSTRAINT stuck; UPDATE cursors SET free_at = 'epoch' WHERE lease IS NULL",
      );
      const space = "SELECT pg_relation_size('events_format_1') + pg_relation_size('audit_events_format_1') AS bytes";
      await expect.poll(() => sql(url, space)).toEqual([{ bytes: '0' }]);
      expect(await migrationOf(tenant)).toBeNull();
      await expectWhole();
    },
  );

  test('still grants what it granted, and refuses what it refused', async () => {
    const { tenant, at } = await open(await fromDump());
    const keys = createLocalJWKSet(await (await fetch(`${at}/t/${id}/jwks`)).json());
    const { payload } = await jwtVerify(held.grant, keys, { currentDate: new Date(now * 1000) });
    const reasonOf = async (answering) => {
      const requestId = (await answering).headers.get('x-request-id');
      return (await tenant.admin.log()).find(({ requestid }) => requestid === requestId).data.reason;
    };
    expect(await reasonOf(tenant.send(held.spent))).toMatch(/_replayed$/);
    expect((await tenant.send(held.refresh)).status).toBe(200);
    const authorization = `Bearer ${held.apiToken}`;
    expect((await tenant.admin.send('GET', '/log', undefined, { authorization })).status).toBe(200);

    await replaceKeys(tenant);
    expect(decodeJwt((await tenant.hop(held.live)).body.access_token).sub).toBe(payload.sub);
    expect((await tenant.direct({ client: 'wiki' })).status).toBe(200);
    expect([
      await reasonOf(tenant.hop(held.revoked)),
      await reasonOf(tenant.direct(signedIn({ sid: 'ended' }))),
      await reasonOf(tenant.direct(signedIn({ sub: 'disabled', sid: 'new' }))),
    ]).toEqual(['chain_revoked', 'session_ended', 'user_disabled']);
  });

  // Release 0.1.0 has no handles, SCIM or streams.
  test.for(held.handles ? ['dump', 'backup'] : [])(
    'keeps its handles, directory and stream in its %s',
    async (source) => {
      const { tenant, at } = await open(await (source === 'dump' ? fromDump() : fromBackup()));
      const byHandle = servedAt(at, new HandleTenant(url, held.handles.tenant, () => now));
      await replaceKeys(byHandle);
      const onFrom = (handle) => byHandle.hop(handle, { client: 'booking-service' });
      expect((await onFrom(held.handles.live)).status).toBe(200);
      expect((await onFrom(held.handles.below)).body.error).toBe('invalid_continuation');

      const receiver = new StreamReceiver(`${at}/t/${id}`, held.stream.client);
      await receiver.authorize();
      expect(Object.keys(await receiver.poll(held.stream.id))).toEqual(held.stream.waiting);

      await replaceKeys(tenant);
      expect((await tenant.hop(held.live)).status).toBe(200);
      const scim = new SampleScim(tenant, undefined, at);
      expect((await scim.call('GET', `/Groups/${held.scim.group}`)).members).toMatchObject([{ value: held.scim.user }]);
      await scim.setActive(held.scim.user, false);
      expect((await tenant.hop(held.live)).status).toBe(400);
    },
  );

  test('its tenant file applies with no change, and its evidence file verifies with no server', async () => {
    const { tenant, cli } = await open(await fromDump());
    expect(await cli('apply', file('tenant.yaml'))).toMatchObject({ code: 0 });
    expect(await tenant.admin.list('/config/versions')).toHaveLength(views.versions.length);
    const verified = await onward(['audit', 'verify', file('evidence.json'), '--checkpoint', file('checkpoint')]);
    expect(verified).toMatchObject({ code: 0, stdout: expect.stringContaining(held.live) });
  });

  test('its migrations have not been edited', async () => {
    const applied = await sql(await fromDump(), 'SELECT migration_name AS name, checksum FROM _prisma_migrations');
    expect(applied.length).toBeGreaterThan(0);
    expect(applied).toEqual(applied.map(({ name }) => ({ name, checksum: hash('sha256', migrationText(name)) })));
  });
});
