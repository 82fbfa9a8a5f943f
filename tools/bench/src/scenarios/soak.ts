import { setTimeout } from 'node:timers/promises';
import { SampleTenant } from '@onward/testkit';
import { Connection, toBytes } from '../measure/connection.ts';
import { median, verdict } from '../measure/figures.ts';
import { checkAnswers, CONNECTIONS } from '../measure/load.ts';
import { memoryOf } from '../measure/usage.ts';
import { lagOf, withOnward } from '../onward.ts';
import { continuationsOf, signInOf } from '../workloads.ts';

const [MINUTES, USERS, HOPS_EACH] = [10, 10_000, 9];

/** Memory through ten minutes with no pause. Each connection starts a chain, continues it, and starts the next. */
export function soak(): Promise<boolean> {
  return withOnward(async (server) => {
    const tenant = await new SampleTenant(server.url).apply();
    const url = `${tenant.issuer}/token`;
    const subject = await continuationsOf(server, tenant, () => '');
    const [app, service] = [await tenant.actorToken('expense-app'), await tenant.actorToken('travel-service')];
    let [answered, users, running] = [0, 0, true];

    // A proof lasts a minute, so these are signed as they go.
    const work = async (): Promise<void> => {
      const connection = await Connection.open(url);
      while (running) {
        const root = await tenant.directRequest({ ...signInOf(users++ % USERS), fields: { actor_token: app } });
        const { body } = await connection.send(toBytes(url, root));
        const { chain_id: chain } = JSON.parse(body) as { chain_id?: string };
        if (!chain) throw new Error(`No chain was established: ${body}`);
        for (let hop = 0; hop < HOPS_EACH; hop++) {
          const request = await tenant.hopRequest(chain, { fields: { actor_token: service } });
          checkAnswers(subject, [await connection.send(toBytes(url, request))]);
        }
        answered += 1 + HOPS_EACH;
      }
      connection.close();
    };

    const minutes: { 'per second': number; 'median MB': number; 'most MB': number; lag: number }[] = [];
    const watch = async (): Promise<void> => {
      while (running && minutes.length < MINUTES) {
        const [before, start, samples] = [answered, performance.now(), [] as number[]];
        while (performance.now() - start < 60_000)
          samples.push(await setTimeout(250, Math.round(memoryOf(subject.pid))));
        const rate = Math.round((answered - before) / 60);
        minutes.push({
          'per second': rate,
          'median MB': median(samples),
          'most MB': Math.max(...samples),
          lag: await lagOf(server),
        });
      }
    };
    await Promise.all(
      [watch(), ...Array.from({ length: CONNECTIONS }, work)].map((each) => each.finally(() => (running = false))),
    );

    console.table(minutes);
    const most = Math.max(...minutes.map((minute) => minute['most MB']));
    const [middle, end] = [minutes.slice(4, 7), minutes.slice(7)].map((some) =>
      median(some.map((minute) => minute['median MB'])),
    ) as [number, number];
    return verdict(
      `${answered} exchanges took ${most} MB at most: ${middle} in minutes 5 to 7, ${end} in minutes 8 to 10`,
      'under 400 MB, and growing by under 5%',
      most < 400 && end < middle * 1.05,
    );
  });
}
