import { SampleTenant } from '@onward/testkit';
import { compare } from '../measure/compare.ts';
import { verdict } from '../measure/figures.ts';
import { withOnward } from '../onward.ts';
import { withKeycloak } from '../peers/keycloak.ts';
import { directExchanges } from '../workloads.ts';

/** A JVM takes tens of thousands of requests to reach its speed. */
const WARM_UPS = 8;

export function direct(): Promise<boolean> {
  return withOnward(async (server) => {
    const subject = await directExchanges(server, await new SampleTenant(server.url).apply(), 500);
    const { ratio } = await withKeycloak((peer) => compare(subject, peer, 5000, WARM_UPS));
    return verdict(`Direct exchanges run at ${ratio.toFixed(2)} times Keycloak's rate`, '3 times', ratio >= 3);
  });
}
