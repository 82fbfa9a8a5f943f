import type { Instant, Reason } from '@onward/protocol';
import type { ChainRoot } from '../chain/chain.ts';
import { isRefusal } from '../exchange/permit.ts';
import type { Tenant } from '../tenant/tenant.ts';
import { describeVerdict, scopesOf } from './explanation.ts';
import { isGranted, tryHop, type HopProbe, type ProbedUser, type RootProbe, type Verdict } from './probe.ts';
import { leastDepth } from './question.ts';
import { tryProbe } from './replay.ts';

/** A target that a chain can reach under one config, and cannot reach whole under the next. */
export interface Loss {
  readonly policy: string;
  readonly actor: string;
  readonly audience: string;
  readonly resource: string;
  readonly reason: Reason;
}

export function lossesOf(chain: ChainRoot, user: ProbedUser, current: Tenant, next: Tenant, now: Instant): Loss[] {
  return chain.envelope.targets.flatMap(({ audience, resource, actors }) =>
    actors.flatMap((actor): Loss[] => {
      const under = (tenant: Tenant, scopes?: string[]): Verdict =>
        tryHop(
          {
            client: actor,
            user,
            chain,
            depth: leastDepth(chain, actor),
            access: { audience, resources: [resource], scopes },
          },
          tenant,
          now,
        );
      const before = under(current);
      if (!isGranted(before)) return [];
      const scopes = scopesOf(before);
      const { decision } = under(next, scopes.length > 0 ? scopes : undefined);
      return isRefusal(decision) ? [{ policy: chain.policy, actor, audience, resource, reason: decision.reason }] : [];
    }),
  );
}

export interface Reversal {
  readonly becomes: 'granted' | 'narrowed' | 'refused';
  readonly sentence: string;
}

/** How the next config would change an exchange's outcome from that under the current one, at the exchange's own time. */
export function reversalOf(
  probe: RootProbe | HopProbe,
  current: Tenant,
  next: Tenant,
  then: Instant,
): Reversal | undefined {
  const [before, after] = [tryProbe(probe, current, then), tryProbe(probe, next, then)];
  const sentence = describeVerdict(after);
  if (isGranted(before) !== isGranted(after)) return { becomes: isGranted(after) ? 'granted' : 'refused', sentence };
  return scopesOf(before).some((scope) => !scopesOf(after).includes(scope))
    ? { becomes: 'narrowed', sentence }
    : undefined;
}
