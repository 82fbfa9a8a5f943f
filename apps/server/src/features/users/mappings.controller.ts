import { Controller, Get, Param, Patch, Post, Query, Res } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiConsumes } from '@nestjs/swagger';
import type { Page } from '@onward/store';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { BodyAs, MIB, readJson, requireBody } from '../../platform/http/body.ts';
import { applyQuery } from '../../platform/http/dry-run.ts';
import { Returns } from '../../platform/http/openapi.ts';
import { pageOf } from '../../platform/http/paging.ts';
import { sendStream } from '../../platform/http/stream.ts';
import { AdminLog } from '../../services/admins/admin-log.ts';
import { By, Requires, type Admin } from '../../services/admins/permission.ts';
import { InTenant, TENANT_API } from '../../services/tenants/in-tenant.ts';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import { ExportMappings } from './export-mappings.query.ts';
import { ListMappings } from './list-mappings.query.ts';
import { MapSubjects } from './map-subjects.command.ts';
import { readMappingCsv, type CsvMapping } from './mapping-csv.ts';
import {
  mappingCounts,
  mappingsBody,
  mappingsBodyInBounds,
  mappingView,
  type MappingCounts,
  type MappingView,
} from './mapping.schema.ts';
import { usersQuery, type UsersQuery } from './user.schema.ts';

@Controller(`${TENANT_API}/audiences/:audience/subjects`)
export class MappingsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
    private readonly log: AdminLog,
  ) {}

  @Get()
  @Requires('users.read')
  @Returns(pageOf(mappingView), "An audience's subjects in the directory, or those of the users with a name")
  listMappings(
    @InTenant() tenant: LiveTenant,
    @Param('audience') audience: string,
    @Query({ schema: usersQuery }) query: UsersQuery,
  ): Promise<Page<MappingView>> {
    return this.queries.execute(new ListMappings(tenant, audience, query));
  }

  @Get('export')
  @Requires('users.read')
  @Returns(z.string(), "An audience's subjects as CSV")
  async exportMappings(
    @InTenant() tenant: LiveTenant,
    @Param('audience') audience: string,
    @By() by: Admin,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const text = await this.queries.execute(new ExportMappings(tenant, audience));
    await this.log.exported(tenant.id, by, { kind: 'subjects', of: audience, format: 'csv' });
    sendStream(reply, 'text/csv', text);
  }

  @Post('import')
  @Requires('users.write')
  @Returns(mappingCounts, 'Sets the mappings in a CSV file, all or none')
  @ApiConsumes('text/csv')
  importMappings(
    @InTenant() tenant: LiveTenant,
    @Param('audience') audience: string,
    @Query({ schema: applyQuery }) { dryRun }: z.output<typeof applyQuery>,
    @BodyAs(z.string(), async (request) => readMappingCsv(await requireBody(request, 8 * MIB))) mappings: CsvMapping[],
    @By() by: Admin,
  ): Promise<MappingCounts> {
    return this.commands.execute(new MapSubjects(tenant.id, audience, mappings, by, dryRun));
  }

  @Patch()
  @Requires('users.write')
  @Returns(mappingCounts, 'Sets or removes the listed mappings, all or none')
  mapSubjects(
    @InTenant() tenant: LiveTenant,
    @Param('audience') audience: string,
    @BodyAs(mappingsBody, (request) => readJson(request, mappingsBodyInBounds, 8 * MIB))
    { mappings }: z.output<typeof mappingsBody>,
    @By() by: Admin,
  ): Promise<MappingCounts> {
    return this.commands.execute(new MapSubjects(tenant.id, audience, mappings, by));
  }
}
