import { randomBytes } from 'node:crypto';
import { ChainAuthority, generateKey } from '@onward/sdk';
import type { Listener } from '../stage/stage.ts';
import { CHAIN_LIFETIME, type Platform } from './platform.ts';
import type { Member } from './workload-issuer.ts';

/** A Chain Authority that lets a chain travel along `path`, and lets only `actors` take hops. */
export async function serveAuthority(
  listener: Listener,
  { broker, workloadIssuers }: Platform,
  path: readonly Member[],
  actors: readonly Member[],
): Promise<ChainAuthority> {
  const authority = new ChainAuthority({
    issuer: listener.url,
    broker: { issuer: broker },
    chainLifetime: CHAIN_LIFETIME,
    workloadIssuers,
    participants: path.map((member, index) => ({
      id: member.id,
      workload: member.identity,
      mayOpen: index === 0,
      mayContinue: actors.includes(member),
      forwardsTo: path.slice(index + 1, index + 2).map(({ id }) => id),
    })),
    signingKeys: [await generateKey()],
    encryptionKeys: [randomBytes(32)],
  });
  listener.serve(authority.handle);
  return authority;
}
