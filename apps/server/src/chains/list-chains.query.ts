import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { Store, type Page } from '@onward/store';
import { Node } from '../node/node.ts';
import { ChainViews } from './chain-views.ts';
import type { ChainsQuery, ChainView } from './chain.schema.ts';

export class ListChains extends Query<Page<ChainView>> {
  constructor(
    readonly tenantId: string,
    readonly query: ChainsQuery,
  ) {
    super();
  }
}

@QueryHandler(ListChains)
export class ListChainsHandler implements IQueryHandler<ListChains> {
  constructor(
    private readonly node: Node,
    private readonly store: Store,
    private readonly views: ChainViews,
  ) {}

  async execute({ tenantId, query }: ListChains): Promise<Page<ChainView>> {
    const { items, next } = await this.store.chains.list(tenantId, query, this.node.now(), query);
    return { items: await this.views.present(tenantId, items), next };
  }
}
