import { SampleSignals } from '@onward/testkit';
import pg from 'pg';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { alive, eventsOf, expectRefusal, signedIn, useServer } from './harness.ts';

const server = useServer();
let tenant, chain;
beforeEach(async () => {
  tenant = await server.tenant();
  chain = await tenant.root();
});

const revoke = (body) => tenant.admin.call('POST', '/revocations', body);

async function withClockOff(seconds, work) {
  server.now += seconds;
  return work().finally(() => (server.now -= seconds));
}

describe("a node whose clock is past a chain's expiry", () => {
  test('counts and revokes the chain', async () => {
    const counts = await withClockOff(7200, async () => [
      (await revoke({ policy: 'expense-trip', dryRun: true })).count,
      (await revoke({ policy: 'expense-trip' })).count,
    ]);
    expect([counts, await alive(tenant, chain)]).toEqual([[1, 1], [false]]);
  });

  test('revokes the chain at a logout', async () => {
    const signals = new SampleSignals(tenant);
    await withClockOff(7200, () => signals.logout(signals.logoutToken({ sid: 'sid-1042' })));
    expect((await eventsOf(tenant, 'chain.revoked')).map(({ subject }) => subject)).toEqual([chain]);
  });

  test("spares it if the database's clock agrees", async () => {
    await withClockOff(-7200, () => tenant.root(signedIn({ sub: 'employee-7', sid: 'sid-7' })));
    expect((await revoke({ user: 'employee-7' })).count).toBe(0);
  });
});

test('a node whose clock is behind ends the sign-in of a user who has no live chain', async () => {
  await tenant.admin.call('POST', `/chains/${chain}/revoke`);
  await withClockOff(-600, () => revoke({ user: 'employee-1042' }));
  await expectRefusal(tenant, tenant.direct(), 'invalid_request', 'session_ended');
});

describe("a session that stops in mid-statement with the tenant's lock", () => {
  async function stall(name) {
    const holder = new pg.Client({ connectionString: server.databaseUrl, application_name: name });
    await holder.on('error', () => undefined).connect();
    onTestFinished(() => void holder.connection.stream.destroy());
    await holder.query("BEGIN; SET LOCAL idle_in_transaction_session_timeout = '60s'");
    await holder.query('SELECT FROM tenants WHERE id = $1 FOR NO KEY UPDATE', [tenant.id]);
    // A Parse message with nothing after it, which stops the idle timeout.
    holder.connection.parse({ text: 'SELECT 1' });
    return async () => (await server.sql('SELECT FROM pg_stat_activity WHERE pid = $1', [holder.processID])).length;
  }

  test("is ended if it is another node's, and exchanges go on", async () => {
    const sessions = await stall('onward');
    await expect.poll(async () => (await tenant.hop(chain)).status).toBe(200);
    await expect.poll(sessions).toBe(0);
  });

  test("is left alone if it is another program's", async () => {
    const sessions = await stall('psql');
    expect([(await tenant.hop(chain)).status, await sessions()]).toEqual([503, 1]);
  });
});
