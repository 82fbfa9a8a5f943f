import { refuse, type Lineage, type Refusal, type RequestedAccess } from '@onward/protocol';
import type { ChainRoot } from '../chain/chain.ts';
import { ceilingOf } from '../chain/format-1.ts';
import { unobserved } from '../policy/checks.ts';
import { fitDetails } from '../policy/details.ts';
import type { TargetEntry } from '../tenant/target.ts';
import { findAudience, withoutSlash, type Client, type Tenant } from '../tenant/tenant.ts';
import { endOfChain } from '../trust/expiry.ts';
import { isRefusal, type Exchange, type Terms } from './permit.ts';
import { nameUnknownAudience } from './unknown-audience.ts';

/** The entries for each resource of a hop, in the envelope and in the policy as it is today. */
interface Entries {
  readonly fixed: readonly TargetEntry[];
  readonly current: readonly TargetEntry[];
}

/** What a hop past the first may state, in either profile. All or nothing: a continuation is never narrowed. */
export function termsOfHop(request: Exchange, lineage: Lineage, chain: ChainRoot, tenant: Tenant): Terms | Refusal {
  const { access, client, user, onCheck: check = unobserved } = request;
  const { targets, authentication } = chain.envelope;
  const today = tenant.policies.get(chain.policy)?.targets ?? [];
  const resources =
    access.resources.length > 0 ? [...new Set(access.resources)] : chooseResources(request, targets, today);
  const entriesIn = (among: readonly TargetEntry[]): (TargetEntry | undefined)[] =>
    resources.map((resource) => findEntry(among, access, resource, client));

  check('envelope');
  const fixed = entriesIn(targets);
  if (!isWhole(fixed)) {
    const missing = explainMissingEntry(targets, access, resources[fixed.indexOf(undefined)], client);
    return nameUnknownAudience(missing, access.audience, tenant);
  }
  check('today');
  const [current, audience] = [entriesIn(today), findAudience(tenant, access.audience)];
  if (!isWhole(current) || !audience) return refuse('target_withdrawn');

  check('scope');
  const permissions = permissionsWithin(access, { fixed, current });
  if (isRefusal(permissions)) return permissions;
  return {
    audience,
    resources,
    entries: [...fixed, ...current],
    scopes: permissions.scopes,
    details: permissions.details,
    authentication,
    chainEnd: endOfChain(chain, tenant),
    ceiling: ceilingOf(chain, audience, user.provider, tenant),
    lineage,
  };
}

const isWhole = (entries: (TargetEntry | undefined)[]): entries is TargetEntry[] =>
  entries.length > 0 && !entries.includes(undefined);

/** With none named: the actor's resources at the audience that allow all it asks for, or else one to be refused at. */
function chooseResources(
  { access, client }: Exchange,
  targets: readonly TargetEntry[],
  today: readonly TargetEntry[],
): string[] {
  const own = targets.filter(({ audience, actors }) => audience === access.audience && actors.includes(client.id));
  const kept = own.flatMap((fixed) => {
    const current = findEntry(today, access, fixed.resource, client);
    return current
      ? { fixed, fits: !isRefusal(permissionsWithin(access, { fixed: [fixed], current: [current] })) }
      : [];
  });
  const fitting = kept.flatMap(({ fixed, fits }) => (fits ? fixed.resource : []));
  return fitting.length > 0 ? fitting : [(kept[0]?.fixed ?? own[0])?.resource ?? []].flat();
}

function findEntry(
  targets: readonly TargetEntry[],
  { audience }: RequestedAccess,
  resource: string,
  client: Client,
): TargetEntry | undefined {
  return targets.find(
    (entry) => entry.audience === audience && entry.resource === resource && entry.actors.includes(client.id),
  );
}

function explainMissingEntry(
  targets: readonly TargetEntry[],
  access: RequestedAccess,
  wanted: string | undefined,
  client: Client,
): Refusal {
  if (targets.some(({ audience, resource }) => audience === access.audience && resource === (wanted ?? resource)))
    return refuse('actor_not_permitted');
  const near = targets.find(
    ({ audience, resource, actors }) =>
      actors.includes(client.id) &&
      withoutSlash(audience) === withoutSlash(access.audience) &&
      withoutSlash(resource) === withoutSlash(wanted ?? resource),
  );
  const detail =
    near &&
    `A continuation must match exactly. Mind the trailing slash: the entry is ${near.audience} with ${near.resource}`;
  return refuse('target_outside_envelope', { detail });
}

/** A grant has one list of scopes and details for all its resources, so every entry must allow them. */
function permissionsWithin(
  { scopes: wanted, authorizationDetails: detailed }: RequestedAccess,
  { fixed, current }: Entries,
): Pick<Terms, 'scopes' | 'details'> | Refusal {
  const all = [...fixed, ...current];
  const allowedBy = (entries: readonly TargetEntry[], scope: string): boolean =>
    entries.every((entry) => entry.scopes.includes(scope));
  const details = detailed && fitDetails(detailed, all);
  if (detailed && !details) return refuse(fitDetails(detailed, fixed) ? 'details_withdrawn' : 'details_not_allowed');

  const scopes = wanted ?? (details ? [] : (fixed[0]?.scopes.filter((scope) => allowedBy(all, scope)) ?? []));
  if (!details && scopes.length === 0 && fixed.some((entry) => entry.scopes.length > 0))
    return refuse(fixed.length > 1 ? 'scope_required' : 'scope_withdrawn');
  const outside = scopes.find((scope) => !allowedBy(fixed, scope));
  if (outside) return refuse('scope_outside_envelope', { detail: `That scope is ${outside}.` });
  const withdrawn = scopes.find((scope) => !allowedBy(current, scope));
  return withdrawn ? refuse('scope_withdrawn', { detail: `That scope is ${withdrawn}.` }) : { scopes, details };
}
