import { Query, QueryBus, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Page } from '@onward/store';
import { toCsv } from '@onward/stream';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import { requireAudience } from './audience.ts';
import { ListMappings } from './list-mappings.query.ts';
import { CSV_COLUMNS } from './mapping-csv.ts';
import type { MappingView } from './mapping.schema.ts';

export class ExportMappings extends Query<AsyncIterable<string>> {
  constructor(
    readonly tenant: LiveTenant,
    readonly audienceId: string,
  ) {
    super();
  }
}

@QueryHandler(ExportMappings)
export class ExportMappingsHandler implements IQueryHandler<ExportMappings> {
  constructor(private readonly queries: QueryBus) {}

  async execute({ tenant, audienceId }: ExportMappings): Promise<AsyncIterable<string>> {
    requireAudience(tenant, audienceId);
    return this.pages(tenant, audienceId);
  }

  private async *pages(tenant: LiveTenant, audienceId: string): AsyncGenerator<string> {
    yield `\ufeff${toCsv([CSV_COLUMNS])}`;
    for (let cursor: string | null | undefined; cursor !== null;) {
      const page: Page<MappingView> = await this.queries.execute(
        new ListMappings(tenant, audienceId, { cursor, limit: 1000 }),
      );
      yield toCsv(page.items.map((mapping) => CSV_COLUMNS.map((column) => mapping[column])));
      cursor = page.next;
    }
  }
}
