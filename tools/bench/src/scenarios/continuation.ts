import { SampleTenant } from '@onward/testkit';
import { compare } from '../measure/compare.ts';
import { verdict } from '../measure/figures.ts';
import { continuations, withOnward } from '../onward.ts';
import { withOidcProvider } from '../peers/oidc-provider.ts';

export function continuation(): Promise<boolean> {
  return withOnward(async (server) => {
    const ours = await continuations(server, await new SampleTenant(server.url).apply());
    const ratio = await withOidcProvider((peer) => compare(ours, peer, 10_000));
    return verdict(`Continuations run at ${ratio.toFixed(2)} times oidc-provider's rate`, '1.0', ratio >= 1);
  });
}
