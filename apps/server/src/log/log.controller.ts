import { Controller, Get, Header, Query } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { z } from 'zod';
import { Requires } from '../admins/permission.ts';
import { Returns } from '../http/openapi.ts';
import { pageOf, paging, position, toPageText } from '../http/paging.ts';
import { InTenant, TENANT_API, type LiveTenant } from '../tenants/live-tenants.ts';
import { cloudEvent } from './event.schema.ts';
import { ReadLog } from './read-log.query.ts';

const logQuery = z.strictObject({ ...paging, after: position.optional().describe('The last sequence already read') });

@Controller(TENANT_API)
export class LogController {
  constructor(private readonly queries: QueryBus) {}

  @Get('log')
  @Requires('audit.read')
  @Returns(pageOf(cloudEvent), 'The raw log, oldest first')
  @Header('content-type', 'application/json')
  readLog(
    @InTenant() tenant: LiveTenant,
    @Query({ schema: logQuery }) { after, cursor, limit }: z.output<typeof logQuery>,
  ): Promise<string> {
    return this.queries.execute(new ReadLog(tenant.id, { cursor: cursor ?? after, limit })).then(toPageText);
  }
}
