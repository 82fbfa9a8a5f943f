import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { Store, type LogEntry, type Page, type PageRequest } from '@onward/store';
import { Problem } from '../http/problem.ts';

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

  /** A reader that has fallen behind the archive is told so, or it would skip events without knowing. */
  async execute({ tenantId, page: { cursor = 0, limit } }: ReadLog): Promise<Page<LogEntry>> {
    for (let from = cursor; ;) {
      const page = await this.store.log.read(tenantId, { cursor: from, limit });
      const archived = await this.store.archives.of(tenantId);
      if (from >= archived) return page;
      if (cursor > 0)
        throw new Problem(
          410,
          `The events up to ${archived} are archived. Read them from the files, and go on after=${archived}.`,
        );
      from = archived;
    }
  }
}
