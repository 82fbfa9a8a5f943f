import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { readSessionStates, Store, type Page } from '@onward/store';
import { Node } from '../../platform/node/node.ts';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import { requireUser } from '../../services/users/require-user.ts';
import { matchUsers } from './match-users.ts';
import type { UserDetail, UsersQuery, UserView } from './user.schema.ts';

export class ListUsers extends Query<Page<UserView>> {
  constructor(
    readonly tenant: LiveTenant,
    readonly query: UsersQuery,
  ) {
    super();
  }
}

export class ShowUser extends Query<UserDetail> {
  constructor(
    readonly tenant: LiveTenant,
    readonly name: string,
  ) {
    super();
  }
}

export async function presentUsers(store: Store, tenantId: string, ids: readonly string[]): Promise<UserView[]> {
  const names = await store.users.namesOf(tenantId, ids);
  const aliases = await store.userSearch.aliasesOf(tenantId, ids);
  const stateOf = await readSessionStates(store.database, tenantId, [...ids, ...aliases.map(({ alias }) => alias)]);
  const suspended = new Set(aliases.filter(({ alias }) => stateOf(alias)?.suspended).map(({ userId }) => userId));
  return ids.map((id) => {
    const disabledBy = stateOf(id)?.disabled
      ? 'admin'
      : stateOf(id)?.suspended || suspended.has(id)
        ? 'provider'
        : undefined;
    return { id, ...names.get(id), disabled: disabledBy !== undefined, disabledBy };
  });
}

@QueryHandler(ListUsers)
export class ListUsersHandler implements IQueryHandler<ListUsers> {
  constructor(private readonly store: Store) {}

  async execute({ tenant, query }: ListUsers): Promise<Page<UserView>> {
    const among = await matchUsers(this.store, tenant, query);
    const { items, next } = await this.store.userSearch.list(tenant.id, among, query);
    return { items: await presentUsers(this.store, tenant.id, items), next };
  }
}

@QueryHandler(ShowUser)
export class ShowUserHandler implements IQueryHandler<ShowUser> {
  constructor(
    private readonly node: Node,
    private readonly store: Store,
  ) {}

  async execute({ tenant, name }: ShowUser): Promise<UserDetail> {
    const user = await requireUser(this.store, tenant, name);
    return {
      ...((await presentUsers(this.store, tenant.id, [user]))[0] as UserView),
      liveChains: await this.store.liveChains.count(tenant.id, { user }, this.node.now()),
      subjects: (await this.store.userSearch.subjectsOf(tenant.id, user)).map(({ audience, subject }) => ({
        audience,
        subject,
      })),
    };
  }
}
