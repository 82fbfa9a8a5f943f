import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { fileTerms } from '@onward/domain';
import { SETTING_NAMES } from '@onward/server';
import { LEVEL } from '@onward/storekit';
import { createDatabase, SampleTenant, ServerProcess, temporaryFolder } from '@onward/testkit';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { breaksOf } from './breaks.ts';
import {
  eventSchema,
  gatewaySurface,
  metricNames,
  ofCommand,
  ofMetadata,
  ofOpenApi,
  ROOT,
  sdkExports,
} from './surfaces.ts';
import { TypeSchemas } from './type-schemas.ts';

const RELEASES = path.join(ROOT, 'releases');
const SURFACES = ['openapi', 'events', 'sdk', 'tenant-file', 'commands', 'settings', 'metadata', 'metrics', 'gateway'];

/** Release 0.1.0 has no gateway. */
const surfacesOf = (release) => SURFACES.filter((name) => release !== '0.1.0' || name !== 'gateway');

const read = (release, name) => JSON.parse(readFileSync(path.join(RELEASES, release, `${name}.json`), 'utf8'));
const breaks = (name, released, current) =>
  breaksOf(...[released, current].map((each) => (name === 'openapi' ? ofOpenApi(each) : each)));

/** One line for each member, two levels deep, which keeps a diff readable. */
function toLines(value, depth = 2) {
  if (depth === 0 || typeof value !== 'object' || Array.isArray(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([name, each]) => `${JSON.stringify(name)}:${toLines(each, depth - 1)}`);
  return `{\n${members.join(',\n')}\n}`;
}

let today;
beforeAll(async () => {
  const server = await ServerProcess.start({ DATABASE_URL: await createDatabase() });
  const served = async (name) => (await fetch(`${server.url}/api/v1/${name}`)).json();
  vi.stubGlobal('ONWARD_VERSION', '0');
  try {
    const { issuer } = await new SampleTenant(server.url).apply();
    today = JSON.parse(
      JSON.stringify({
        openapi: await served('openapi.json'),
        'tenant-file': await served('tenant-file.schema.json'),
        events: eventSchema(),
        sdk: sdkExports(),
        gateway: gatewaySurface(),
        commands: ofCommand((await import('../../src/program.ts')).createProgram()),
        settings: { enum: SETTING_NAMES.toSorted() },
        metadata: ofMetadata(await (await fetch(`${issuer}/.well-known/openid-configuration`)).json(), issuer),
        metrics: metricNames(await (await fetch(`${server.url}/metrics`)).text()),
      }),
    );
  } finally {
    vi.unstubAllGlobals();
    await server.stop();
  }
  if (!process.env.RECORD_RELEASE) return;
  const folder = path.join(RELEASES, process.env.RECORD_RELEASE);
  mkdirSync(folder, { recursive: true });
  for (const name of SURFACES)
    writeFileSync(path.join(folder, `${name}.json`), `${toLines(today[name])}\n`, { flag: 'wx' });
  writeFileSync(path.join(folder, 'level.json'), `${toLines({ level: LEVEL, terms: fileTerms() })}\n`, { flag: 'wx' });
});

test('docs/events.schema.json is what the types of the events say', async () => {
  await expect(`${toLines(today.events)}\n`).toMatchFileSnapshot(path.join(ROOT, 'docs/events.schema.json'));
});

describe.each(readdirSync(RELEASES))('a program that was written against %s', (release) => {
  test.for(surfacesOf(release))('finds nothing lost or changed in: %s', (name) => {
    expect(breaks(name, read(release, name), today[name])).toEqual([]);
  });

  test('meets no key of the tenant file that its nodes would pass over, unless the feature level is higher', () => {
    // Release 0.1.0 has no such record, and its nodes are shut out.
    const { level, terms } = existsSync(path.join(RELEASES, release, 'level.json'))
      ? read(release, 'level')
      : { level: 1, terms: [] };
    expect(LEVEL > level ? [] : fileTerms().filter((term) => !terms.includes(term))).toEqual([]);
  });
});

describe('the check', () => {
  const revoke = ({ paths }) => paths['/api/v1/tenants/{tenant}/revocations'].post;
  const request = (document) => revoke(document).requestBody.content['application/json'].schema;
  const answer = (document) => revoke(document).responses[200].content['application/json'].schema;
  const after = (name, edit) => {
    const release = name === 'gateway' ? '0.2.0' : '0.1.0';
    const edited = read(release, name);
    edit(edited);
    return breaks(name, read(release, name), edited).join('\n');
  };

  test.for([
    ['openapi', 'POST /api/v1/console-links is gone', (it) => delete it.paths['/api/v1/console-links']],
    ['openapi', 'count is gone', (it) => delete answer(it).properties.count],
    ['openapi', 'count is no longer integer', (it) => (answer(it).properties.count.type = 'string')],
    ['openapi', 'count can now be null', (it) => (answer(it).properties.count.nullable = true)],
    ['openapi', 'count can now be absent', (it) => answer(it).required.pop()],
    ['openapi', 'reason is now required', (it) => (request(it).required = ['reason'])],
    ['openapi', 'reason has a tighter limit', (it) => request(it).properties.reason.maxLength--],
    ['openapi', 'query.dryRun is gone', (it) => revoke(it).parameters.pop()],
    ['openapi', 'has another x-permission', (it) => (revoke(it)['x-permission'] = 'config.write')],
    ['openapi', 'has another operationId', (it) => (revoke(it).operationId = 'revoke')],
    ['openapi', 'has another security', (it) => delete it.security],
    ['sdk', 'wellKnownUrl can now be absent', (it) => it.required.splice(it.required.indexOf('wellKnownUrl'), 1)],
    ['metadata', 'no longer "{issuer}/token"', (it) => (it.properties.token_endpoint.enum = ['{issuer}/oauth/token'])],
    ['metrics', 'is no longer "onward_', (it) => it.enum.shift()],
    ['events', 'is no longer onward.', (it) => it.anyOf.shift()],
    ['events', 'sequence is gone', (it) => delete it.properties.sequence],
    ['events', 'grant.jti is gone', (it) => delete it.$defs.Grant.properties.jti],
    ['events', 'is no longer "envelope_probing"', (it) => it.$defs.DetectionKind.enum.shift()],
    ['sdk', 'redeem is gone', (it) => delete it.$defs.Workload.properties.redeem],
    ['sdk', 'generateKey is gone', (it) => delete it.properties.generateKey],
    ['sdk', 'Workload().0.more is now required', (it) => it.$defs.WorkloadOptions.required.push('more')],
    ['sdk', 'discover().5 is now required', (it) => it.properties.discover.takes.required.push('5')],
    ['tenant-file', 'sinks is gone', (it) => delete it.properties.sinks],
    ['gateway', 'store is gone', (it) => delete it.takes.properties.store],
    ['gateway', 'store is now required', (it) => it.takes.required.push('store')],
    ['gateway', 'chain_ended is no longer 401', (it) => (it.gives.properties.chain_ended.const = 403)],
    ['commands', 'demo().--once is gone', (it) => delete it.properties.demo.takes.properties['--once']],
    ['settings', 'is no longer "DATABASE_URL"', (it) => it.enum.shift()],
  ])('fails on %s: %s', ([name, message, edit]) => {
    expect(after(name, edit)).toContain(message);
  });

  test('fails on a type that comes to include undefined', () => {
    const [before, now] = ['', ' | undefined'].map((more) => {
      const file = path.join(temporaryFolder(), 'index.ts');
      writeFileSync(file, `export declare const it: { jti: string${more}; make(): Promise<string${more}> };`);
      return new TypeSchemas(ROOT, file).ofExport('it');
    });
    expect(breaksOf(before, now)).toEqual(['jti can now be absent', 'make=>.0 can now be undefined']);
  });

  test.for([
    ['openapi', 'an optional field', (it) => (request(it).properties.more = { type: 'string' })],
    ['openapi', 'a wider limit', (it) => request(it).properties.reason.maxLength++],
    ['openapi', 'a member of an answer', (it) => answer(it).required.push('more')],
    ['events', 'a new value', (it) => it.$defs.DetectionKind.enum.push('more')],
    ['sdk', 'an optional parameter', (it) => (it.properties.discover.takes.properties[5] = {})],
  ])('lets %s gain %s', ([name, , edit]) => {
    expect(after(name, edit)).toBe('');
  });
});
