import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { Store, type LogEntry, type Page, type PageRequest } from '@onward/store';

export class ReadLog extends Query<Page<LogEntry>> {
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

  execute({ tenantId, page }: ReadLog): Promise<Page<LogEntry>> {
    return this.store.log.read(tenantId, page);
  }
}
