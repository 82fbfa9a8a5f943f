import {
  refuse,
  toActClaim,
  type Authentication,
  type IdJagClaims,
  type Instant,
  type Lineage,
  type Refusal,
  type RequestedAccess,
} from '@onward/protocol';
import type { Grant } from '../chain/chain.ts';
import type { Audience, Client, Tenant } from '../tenant/tenant.ts';
import { toTimestamp } from '../time.ts';
import { claimOf, resolveSubject, type User } from '../user/user.ts';

/** How long a grant lasts, unless its chain ends sooner. */
export const GRANT_LIFETIME = 300;

/** What every exchange brings to its decision, all of it verified. */
export interface Exchange {
  readonly client: Client;
  /** The thumbprint of the key that the request proved. */
  readonly jkt?: string;
  readonly access: RequestedAccess;
  readonly user: User;
  /** The id that the grant will have. */
  readonly jti: string;
}

/** A decision to grant. It holds only once the commit agrees. */
export interface Permit {
  readonly audience: Audience;
  readonly claims: IdJagClaims;
  readonly grant: Grant;
}

export interface Terms {
  readonly audience: Audience;
  readonly resources: readonly string[];
  readonly scopes: readonly string[];
  readonly authentication: Authentication;
  readonly chainEnd: Instant;
  readonly lineage?: Lineage;
}

export const isRefusal = (decision: object): decision is Refusal => 'reason' in decision;

export function requireNoDetails({ authorizationDetails }: RequestedAccess): Refusal | undefined {
  return authorizationDetails === undefined ? undefined : refuse('details_not_allowed');
}

/** Names the user for the audience (rule 16) and draws up the grant. */
export function permit(
  { client, jkt, user, jti }: Exchange,
  terms: Terms,
  tenant: Tenant,
  now: Instant,
): Permit | Refusal {
  const { audience, resources, scopes, authentication } = terms;
  // A grant with no scope at all could be read by its audience as one with no limit.
  if (scopes.length === 0 && resources.some((resource) => audience.scopedResources.has(resource))) {
    return refuse('scope_not_allowed', { detail: 'The target entry lists no scope.' });
  }
  const sub = resolveSubject(audience.subject, audience, user);
  if (sub === undefined)
    return refuse('subject_unresolved', { note: `The audience's subject mode is ${audience.subject.mode}.` });

  const iat = Math.floor(now);
  const exp = Math.min(iat + GRANT_LIFETIME, terms.chainEnd);
  const resource = resources.length === 1 ? (resources[0] as string) : resources;
  const scope = scopes.length > 0 ? scopes.join(' ') : undefined;
  return {
    audience,
    grant: { jti, audience: audience.issuer, resource, scope, client: client.id, jkt, expiresAt: toTimestamp(exp) },
    claims: {
      ...Object.fromEntries(audience.release.map((name) => [name, claimOf(user, name)])),
      iss: tenant.issuer,
      sub,
      aud: audience.issuer,
      client_id: audience.clientIds.get(client.id) ?? client.id,
      jti,
      iat,
      exp,
      resource,
      scope,
      auth_time: authentication.authTime,
      acr: authentication.acr,
      amr: authentication.amr,
      tenant: audience.tenant,
      aud_tenant: audience.audTenant,
      aud_sub: audience.audSub && resolveSubject(audience.audSub, audience, user),
      act: terms.lineage && toActClaim(terms.lineage),
      cnf: jkt === undefined ? undefined : { jkt },
    },
  };
}
