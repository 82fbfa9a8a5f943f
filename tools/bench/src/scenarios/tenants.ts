import { SampleTenant, type ServerProcess } from '@onward/testkit';
import { decodeJwt } from 'jose';
import { compare } from '../measure/compare.ts';
import { verdict } from '../measure/figures.ts';
import type { Subject } from '../measure/load.ts';
import { catchUp, withOnward } from '../onward.ts';
import { continuations, times } from '../workloads.ts';

const [TENANTS, CHAINS_EACH] = [1000, 10];

/** Each request goes to the next tenant, so no two in flight share one. */
async function acrossTenants(server: ServerProcess): Promise<Subject> {
  const subjects = await times(TENANTS, async (index) =>
    continuations(server, await new SampleTenant(server.url, `t${index}`).apply(), 1, CHAINS_EACH),
  );
  const at = (index: number): Subject => subjects[index % TENANTS] as Subject;
  return {
    ...at(0),
    name: `${TENANTS} tenants`,
    // Checkpoints keep to one pace under load and after it, so what is left of them is no debt of the round.
    finish: () => catchUp(server, 'tree'),
    prepare: (index) => at(index).prepare(index),
    check: (token) => at(Number(decodeJwt(token).iss?.split('/t/t')[1])).check(token),
  };
}

/** As many chains in a thousand tenants as in one, on two servers that take turns. */
export function tenants(): Promise<boolean> {
  return withOnward((one) =>
    withOnward(async (many) => {
      const single = await continuations(one, await new SampleTenant(one.url).apply(), TENANTS, CHAINS_EACH);
      const { ratio } = await compare(await acrossTenants(many), { ...single, name: '1 tenant' }, 10_000);
      return verdict(`${TENANTS} tenants run at ${ratio.toFixed(2)} times one's rate`, 'within 30%', ratio >= 0.7);
    }),
  );
}
