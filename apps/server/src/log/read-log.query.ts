import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { Store, type Page, type PageRequest } from '@onward/store';

export class ReadLog extends Query<Page<string>> {
  constructor(
    readonly tenantId: string,
    readonly page: PageRequest,
  ) {
    super();
  }
}

@QueryHandler(ReadLog)
export class ReadLogHandler implements IQueryHandler<ReadLog> {
  constructor(private readonly store: Store) {}

  execute({ tenantId, page }: ReadLog): Promise<Page<string>> {
    return this.store.log.read(tenantId, page);
  }
}
