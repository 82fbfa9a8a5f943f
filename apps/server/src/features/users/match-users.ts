import type { Store } from '@onward/store';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import type { UsersQuery } from './user.schema.ts';

const MAX_BY_START = 100;

/**
 * The ids of the users whom the query names. Undefined if it names nobody in particular, and so asks for all.
 * A search by the start of a name passes over users who have no mapping at the audience `mappedAt`.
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
    ...(await subjects.findUsers(tenant.id, name)),
  ];
  return q && named.length === 0 ? userSearch.byStart(tenant.id, q, MAX_BY_START, mappedAt) : named;
}
