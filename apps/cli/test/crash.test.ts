import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { onward, SampleTenant, ServerProcess, temporaryFolder } from '@onward/testkit';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, expect, test } from 'vitest';

const dataDir = temporaryFolder();
let server, tenant;

beforeAll(async () => {
  server = await ServerProcess.start({ ONWARD_DATA_DIR: dataDir, ONWARD_MASTER_KEY: undefined });
  tenant = await new SampleTenant(server.url).apply((config) => (config.policies[0].chain.maxHops = 100_000));
});

afterAll(async () => {
  await server.stop();
  rmSync(dataDir, { recursive: true });
});

/** Continues a chain from 16 callers, each until its first failure, and runs `fault` in the midst. */
async function underLoad(fault) {
  const chain = await tenant.root();
  const granted = [];
  const load = Array.from({ length: 16 }, async () => {
    for (;;) {
      const assertion = await tenant.assertion(chain);
      const answer = await tenant.hop(chain, { fields: { subject_token: assertion } }).catch(() => undefined);
      if (answer?.status !== 200) return answer?.status;
      granted.push({ assertion, jti: decodeJwt(answer.body.access_token).jti });
    }
  });
  await expect.poll(() => granted.length).toBeGreaterThan(100);
  await fault();
  return { chain, granted, failures: await Promise.all(load) };
}

async function expectNothingLost({ chain, granted }) {
  const log = await tenant.admin.log();
  expect(log.map(({ sequence }) => Number(sequence))).toEqual(log.map((_, index) => index + 1));
  expect(log.map(({ data }) => data.grant?.jti)).toEqual(expect.arrayContaining(granted.map(({ jti }) => jti)));
  for (const { assertion } of granted) {
    const { body } = await tenant.hop(chain, { fields: { subject_token: assertion } });
    expect(body.error_description).toBe('The assertion has been used before.');
  }
  expect((await tenant.hop(chain)).status).toBe(200);
}

test('after kill -9 under load the server restarts unaided, with every grant logged and spent', async () => {
  const run = await underLoad(() => server.stop('SIGKILL'));
  server = await ServerProcess.start(server.environment);
  await expectNothingLost(run);
});

test('when the embedded PostgreSQL is killed, callers get 503 until it is back', async () => {
  const postmaster = parseInt(readFileSync(path.join(dataDir, 'postgresql/postmaster.pid'), 'utf8'));
  const run = await underLoad(() => process.kill(postmaster, 'SIGQUIT'));
  expect(new Set(run.failures)).toEqual(new Set([503]));
  await server.answering(`${server.url}/readyz`);
  await expectNothingLost(run);
});

test('SIGTERM lets requests finish, so that every logged grant was delivered', async () => {
  const { chain, granted } = await underLoad(async () => expect(await server.stop()).toBe(0));
  server = await ServerProcess.start(server.environment);
  expect((await tenant.admin.call('GET', `/chains/${chain}`)).hopCount).toBe(granted.length + 1);
});

test('a second server on the same folder is turned away', async () => {
  const second = await onward(['serve'], { ONWARD_DATA_DIR: dataDir, ONWARD_PORT: '0' });
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining('another ONWARD_DATA_DIR')]);
  expect((await tenant.direct()).status).toBe(200);
});
