import type { Store } from '@onward/store';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import type { UsersQuery } from './user.schema.ts';

const MAX_BY_START = 100;

/**
 * The ids of the users whom the query names. Undefined if it names nobody in particular, and so asks for all.
 * With `mappedAt`, an audience's issuer, only subjects at that audience count, and only users who are mapped there are
 * found by the start of a name.
 */
export async function matchUsers(
  { userSearch, subjects }: Store,
  tenant: LiveTenant,
  { q, name = q }: UsersQuery,
  mappedAt?: string,
): Promise<string[] | undefined> {
  if (name === undefined) return undefined;
  const named = [
    ...(await userSearch.byName(tenant.stored, tenant.providers, name)),
    ...(await subjects.findUsers(tenant.id, name, mappedAt ? [mappedAt] : undefined)),
  ];
  return q && named.length === 0 ? userSearch.byStart(tenant.id, q, MAX_BY_START, mappedAt) : named;
}
