import { refuse, type Authentication, type Instant, type Refusal, type RequestedAccess } from '@onward/protocol';
import type { Envelope, TargetEntry } from '../chain/chain.ts';
import { findAudience, withoutSlash, type Audience, type Policy, type Tenant } from '../tenant/tenant.ts';
import { toTimestamp } from '../time.ts';
import { GRANT_LIFETIME, isRefusal, permit, requireNoDetails, type Exchange, type Permit } from './permit.ts';
import { authenticationEnd, requireAuthentication, requireUserCovered } from './policy.ts';

export interface DirectExchange extends Exchange {
  readonly authentication: Authentication;
  /** When the upstream session or the governing refresh token ends, if either does. */
  readonly sessionEnd?: Instant;
  /** Whether the subject token is a refresh token. */
  readonly offline?: boolean;
}

export interface RootPermit extends Permit {
  readonly policy: string;
  readonly continuable: boolean;
  readonly envelope: Envelope;
}

/** A refusal, with the policy that made it where one did. */
export type PolicyRefusal = Refusal & { readonly policy?: string };

interface Match {
  readonly policy: Policy;
  readonly audience: Audience;
  /** The policy's entries for the requested resources, or for all of the audience's if none was named. */
  readonly entries: readonly TargetEntry[];
}

export function decideDirect(request: DirectExchange, tenant: Tenant, now: Instant): RootPermit | PolicyRefusal {
  if (Math.floor(request.sessionEnd ?? Infinity) <= now) return refuse('session_ended');
  const match = findGoverningPolicy(request, tenant);
  if (isRefusal(match)) return match;
  const decision =
    requireAuthentication(match.policy.authentication, request.authentication, now) ??
    requireNoDetails(request.access) ??
    grantRoot(request, match, tenant, now);
  return { ...decision, policy: match.policy.id };
}

/** The first policy that covers the client, the requested target and the user. */
function findGoverningPolicy({ client, access, user }: DirectExchange, tenant: Tenant): Match | PolicyRefusal {
  const audience = findAudience(tenant, access.audience);
  if (!audience) return refuse('target_not_allowed');
  const resources = new Set(access.resources.map(withoutSlash));

  let refusal: PolicyRefusal | undefined;
  for (const policy of tenant.policies.values()) {
    if (!policy.clients.has(client.id)) continue;
    const entries = policy.targets.filter(
      (entry) =>
        entry.audience === audience.issuer &&
        entry.actors.includes(client.id) &&
        (resources.size === 0 || resources.has(withoutSlash(entry.resource))),
    );
    if (entries.length === 0 || entries.length < resources.size) continue;
    const uncovered = requireUserCovered(policy, user);
    if (!uncovered) return { policy, audience, entries };
    // Without the groups there is no telling whether this policy governs, so a later one may not stand in for it.
    if (uncovered.reason === 'groups_overage') return { ...uncovered, policy: policy.id };
    refusal ??= { ...uncovered, policy: policy.id };
  }
  return refusal ?? refuse('target_not_allowed');
}

function grantRoot(
  request: DirectExchange,
  match: Match,
  tenant: Tenant,
  now: Instant,
): Omit<RootPermit, 'policy'> | Refusal {
  const { policy, audience, entries } = match;
  const narrowed = narrow(request.access, entries);
  if (isRefusal(narrowed)) return narrowed;

  const { authentication } = request;
  const limits = request.jkt === undefined ? undefined : policy.chain;
  const lifetime = Math.min(policy.chain?.lifetime ?? Infinity, limits ? Infinity : GRANT_LIFETIME);
  const chainEnd = Math.floor(
    Math.min(now + lifetime, request.sessionEnd ?? Infinity, authenticationEnd(policy.authentication, authentication)),
  );

  const decision = permit(request, { audience, ...narrowed, authentication, chainEnd }, tenant, now);
  if (isRefusal(decision)) return decision;
  const { maxDepth, maxHops } = limits ?? { maxDepth: 0, maxHops: 1 };
  const survivesLogout = (request.offline && policy.survivesLogout) || undefined;
  const envelope = {
    authentication,
    targets: policy.targets,
    maxDepth,
    maxHops,
    expiresAt: toTimestamp(chainEnd),
    survivesLogout,
  };
  return { ...decision, continuable: limits !== undefined, envelope };
}

/** A grant has one list of scopes for all its resources, so it may state only those that every entry allows. */
function narrow(
  { resources, scopes: wanted }: RequestedAccess,
  entries: readonly TargetEntry[],
): { resources: string[]; scopes: string[] } | Refusal {
  const named = resources.length > 0;
  const chosen =
    named || !wanted ? entries : entries.filter((entry) => wanted.some((scope) => entry.scopes.includes(scope)));
  const asked = wanted ?? [...new Set(chosen.flatMap((entry) => entry.scopes))];
  const scopes = asked.filter((scope) => chosen.every((entry) => entry.scopes.includes(scope)));
  if (chosen.length === 0) return refuse('scope_not_allowed');
  if (scopes.length === 0 && asked.length > 0) return refuse(named ? 'scope_not_allowed' : 'resource_required');
  return { resources: chosen.map((entry) => entry.resource), scopes };
}
