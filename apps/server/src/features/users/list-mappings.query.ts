import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { providerOf } from '@onward/domain';
import { Store, type Page } from '@onward/store';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import { requireAudience } from './audience.ts';
import type { MappingView } from './mapping.schema.ts';
import { matchUsers } from './match-users.ts';
import type { UsersQuery } from './user.schema.ts';

export class ListMappings extends Query<Page<MappingView>> {
  constructor(
    readonly tenant: LiveTenant,
    readonly audienceId: string,
    readonly query: UsersQuery,
  ) {
    super();
  }
}

@QueryHandler(ListMappings)
export class ListMappingsHandler implements IQueryHandler<ListMappings> {
  constructor(private readonly store: Store) {}

  async execute({ tenant, audienceId, query }: ListMappings): Promise<Page<MappingView>> {
    const audience = requireAudience(tenant, audienceId);
    const among = await matchUsers(this.store, tenant, query, audience.issuer);
    const { items, next } = await this.store.subjects.listMappings(tenant.id, audience.issuer, query, among);
    const mappings = items.map(({ party, issuer, upstreamId, subject }) => ({
      provider: providerOf(tenant, party)?.id ?? issuer,
      user: upstreamId,
      subject,
    }));
    return { items: mappings, next };
  }
}
