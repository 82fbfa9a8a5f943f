import {
  refuse,
  type Assertion,
  type Instant,
  type Refusal,
  type RequestedAccess,
  type WorkloadIdentity,
} from '@onward/protocol';
import type { ChainRoot, TargetEntry } from '../chain/chain.ts';
import {
  findAudience,
  withoutSlash,
  type ChainAuthority,
  type Client,
  type Policy,
  type Tenant,
} from '../tenant/tenant.ts';
import { toInstant } from '../time.ts';
import { isRefusal, permit, requireNoDetails, type Exchange, type Permit } from './permit.ts';
import { authenticationEnd, requireAuthentication, requireUserCovered } from './policy.ts';

// The rules are those of the continuation draft's section 9. Rules 1 to 5, 8, 13 and 15 concern the request's form and
// are checked by `@onward/protocol`. Rule 12, revocation and the count of hops can change, so `settleExchange` has them.

/** Who presents an assertion. */
export interface Presentation {
  readonly assertion: Assertion;
  /** The Chain Authority whose key verified it. */
  readonly authority: ChainAuthority;
  /** What the actor token proved. */
  readonly workload: WorkloadIdentity;
  readonly client: Client;
  readonly jkt?: string;
}

export type Continuation = Exchange & Presentation;

export interface HopPermit extends Permit {
  readonly maxHops: number;
}

/** The rules that need no chain. They come first, so that a caller who fails them learns nothing about one. */
export function checkPresentation(request: Presentation): Refusal | undefined {
  return (
    requireEnabledAuthority(request) ?? // rule 6
    requireCurrentActor(request) ?? // rule 10
    requireConfirmedKey(request) ?? // rule 11
    requireAuthorityFor(request) // rule 6
  );
}

/** A hop needs both the chain's envelope and its policy as it is today. */
export function decideContinuation(
  request: Continuation,
  chain: ChainRoot,
  tenant: Tenant,
  now: Instant,
): HopPermit | Refusal {
  const today = tenant.policies.get(chain.policy);
  return (
    checkPresentation(request) ??
    requireActiveChain(chain, today, now) ?? // rule 7
    requireRootTrusted(chain, today, tenant) ?? // rule 7
    requireSoundLineage(request, chain, today) ?? // rule 9
    grantHop(request, chain, today, tenant, now) // rules 10, 14 and 16
  );
}

function requireEnabledAuthority({ authority }: Presentation): Refusal | undefined {
  return authority.enabled ? undefined : refuse('authority_disabled');
}

function requireAuthorityFor({ authority, client }: Presentation): Refusal | undefined {
  return authority.actors.has(client.id) ? undefined : refuse('authority_not_for_actor');
}

function requireCurrentActor({ assertion, workload }: Presentation): Refusal | undefined {
  const [current] = assertion.lineage;
  if (current?.iss === workload.iss && current.sub === workload.sub) return undefined;
  return refuse('actor_mismatch', { detail: "The outermost act must have the actor token's iss and sub." });
}

function requireConfirmedKey({ assertion, jkt }: Presentation): Refusal | undefined {
  return jkt !== undefined && assertion.jkt === jkt ? undefined : refuse('assertion_key_mismatch');
}

function endOf({ envelope, establishedAt }: ChainRoot, today: Policy | undefined): Instant {
  const lifetime = today?.chain?.lifetime ?? Infinity;
  const signInEnd =
    today && envelope.authentication.authTime !== undefined
      ? authenticationEnd(today.authentication, envelope.authentication)
      : Infinity;
  return Math.floor(Math.min(toInstant(envelope.expiresAt), toInstant(establishedAt) + lifetime, signInEnd));
}

function requireActiveChain(chain: ChainRoot, today: Policy | undefined, now: Instant): Refusal | undefined {
  if (!chain.continuable || (today && !today.chain)) return refuse('chain_not_continuable');
  return endOf(chain, today) > now ? undefined : refuse('chain_expired');
}

function requireRootTrusted(
  { client, provider }: ChainRoot,
  today: Policy | undefined,
  tenant: Tenant,
): Refusal | undefined {
  const trusted =
    tenant.clients.get(client)?.enabled &&
    tenant.identityProviders.has(provider) &&
    (today?.clients.has(client) ?? true);
  return trusted ? undefined : refuse('chain_root_withdrawn');
}

function requireSoundLineage(
  { assertion }: Continuation,
  chain: ChainRoot,
  today: Policy | undefined,
): Refusal | undefined {
  // The lineage is copied into the grant, where the chain id must never stand (section 5, rule 4).
  if (JSON.stringify(assertion.lineage).includes(assertion.chainId)) {
    return refuse('lineage_malformed', { detail: 'It must not hold the chain id.' });
  }
  const maxDepth = Math.min(chain.envelope.maxDepth, today?.chain?.maxDepth ?? Infinity);
  return assertion.lineage.length <= maxDepth
    ? undefined
    : refuse('lineage_too_deep', { detail: `The limit is ${maxDepth}.` });
}

function grantHop(
  request: Continuation,
  chain: ChainRoot,
  today: Policy | undefined,
  tenant: Tenant,
  now: Instant,
): HopPermit | Refusal {
  const { access, client, user, assertion } = request;
  const { targets, authentication, maxHops } = chain.envelope;
  const fixed = findEntry(targets, access, client);
  if (!fixed) return explainMissingEntry(targets, access, client);
  const current = today && findEntry(today.targets, access, client);
  const audience = findAudience(tenant, access.audience);
  if (!current || !audience) return refuse('target_withdrawn');

  const scopes = access.scopes ?? fixed.scopes.filter((scope) => current.scopes.includes(scope));
  const terms = {
    audience,
    resources: access.resources,
    scopes,
    authentication,
    chainEnd: endOf(chain, today),
    lineage: assertion.lineage,
  };
  const decision =
    requireScopesWithin(scopes, fixed, current) ??
    requireNoDetails(access) ??
    requireUserCovered(today, user) ??
    (requireAuthentication(today.authentication, authentication, now) && refuse('authentication_outdated')) ??
    permit(request, terms, tenant, now);
  return isRefusal(decision) ? decision : { ...decision, maxHops: Math.min(maxHops, today.chain?.maxHops ?? 0) };
}

function isFor({ audience, resource }: TargetEntry, access: RequestedAccess): boolean {
  return audience === access.audience && resource === access.resources[0];
}

function findEntry(targets: readonly TargetEntry[], access: RequestedAccess, client: Client): TargetEntry | undefined {
  return targets.find((entry) => isFor(entry, access) && entry.actors.includes(client.id));
}

function explainMissingEntry(targets: readonly TargetEntry[], access: RequestedAccess, client: Client): Refusal {
  if (targets.some((entry) => isFor(entry, access))) return refuse('actor_not_permitted');
  const near = targets.find(
    ({ audience, resource, actors }) =>
      actors.includes(client.id) &&
      withoutSlash(audience) === withoutSlash(access.audience) &&
      withoutSlash(resource) === withoutSlash(access.resources[0] ?? ''),
  );
  const detail =
    near &&
    `A continuation must match exactly. Mind the trailing slash: the entry is ${near.audience} with ${near.resource}`;
  return refuse('target_outside_envelope', { detail });
}

/** All or nothing: a continuation is never narrowed. */
function requireScopesWithin(scopes: readonly string[], fixed: TargetEntry, current: TargetEntry): Refusal | undefined {
  const beyond = (entry: TargetEntry): string | undefined => scopes.find((scope) => !entry.scopes.includes(scope));
  if (beyond(fixed)) return refuse('scope_outside_envelope', { detail: `See ${beyond(fixed)}.` });
  if (beyond(current)) return refuse('scope_withdrawn', { detail: `See ${beyond(current)}.` });
  return scopes.length === 0 && fixed.scopes.length > 0 ? refuse('scope_withdrawn') : undefined;
}
