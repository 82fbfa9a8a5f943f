import { setTimeout } from 'node:timers/promises';
import { SampleSignals, SampleTenant } from '@onward/testkit';
import { median, percentile, verdict } from '../measure/figures.ts';
import { runPaced, signAhead } from '../measure/load.ts';
import { catchUp, withOnward } from '../onward.ts';
import { continuations } from '../workloads.ts';

const [CHAINS, ROUNDS, NEIGHBOUR_RATE] = [10_000, 5, 100];

async function establishChains(tenant: SampleTenant, sub: string): Promise<void> {
  const fields = {
    subject_token: await tenant.idToken('expense-app', { claims: { sub } }),
    actor_token: await tenant.actorToken('expense-app'),
  };
  let left = CHAINS;
  await Promise.all(
    Array.from({ length: 32 }, async () => {
      while (left-- > 0) await tenant.root({ fields });
    }),
  );
}

/** One logout ends a user's 10,000 chains, while another tenant goes on with its continuations. */
export function cutOff(): Promise<boolean> {
  return withOnward(async (server) => {
    const neighbour = await continuations(server, await new SampleTenant(server.url).apply(), 50);
    const tenant = await new SampleTenant(server.url).apply();
    const signals = new SampleSignals(tenant);
    const [times, quiet, busy]: [number[], number[], number[]] = [[], [], []];
    for (let round = 0; round < ROUNDS; round++) {
      const sub = `user-${round}`;
      await establishChains(tenant, sub);
      await catchUp(server);
      quiet.push(...(await runPaced(neighbour, await signAhead(neighbour, NEIGHBOUR_RATE), NEIGHBOUR_RATE)));

      const token = await signals.logoutToken({ sub });
      const meanwhile = runPaced(neighbour, await signAhead(neighbour, NEIGHBOUR_RATE), NEIGHBOUR_RATE);
      await setTimeout(50);
      const sent = performance.now();
      const { status } = await signals.logout(token);
      times.push(Math.round(performance.now() - sent));
      const { items } = await tenant.admin.call<{ items: unknown[] }>('GET', '/chains?status=active&limit=1');
      if (status !== 200 || items.length > 0) throw new Error('The logout left a chain alive');
      busy.push(...(await meanwhile));
    }
    const spread = (latencies: number[]): string =>
      [50, 99].map((rank) => `p${rank} ${percentile(latencies, rank).toFixed(1)} ms`).join(', ');
    console.log(
      `The other tenant had every request granted. Before: ${spread(quiet)}. In the second of the logout: ${spread(busy)}`,
    );
    return verdict(
      `${CHAINS} chains are revoked and logged in ${median(times)} ms (rounds: ${times.join(', ')})`,
      'under 1,000 ms',
      median(times) < 1000,
    );
  });
}
