import { Controller, Get, Param, Patch, Query } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import type { Page } from '@onward/store';
import type { z } from 'zod';
import { By, Requires, type Admin } from '../admins/permission.ts';
import { JsonBody, MIB } from '../http/body.ts';
import { Returns } from '../http/openapi.ts';
import { namedPageQuery, pageOf, type NamedPageQuery } from '../http/paging.ts';
import { InTenant, TENANT_API, type LiveTenant } from '../tenants/live-tenants.ts';
import { ListMappings } from './list-mappings.query.ts';
import { MapSubjects } from './map-subjects.command.ts';
import { mappingCounts, mappingsBody, mappingView, type MappingCounts, type MappingView } from './mapping.schema.ts';

@Controller(`${TENANT_API}/audiences/:audience/subjects`)
export class MappingsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Get()
  @Requires('users.read')
  @Returns(pageOf(mappingView), "An audience's subjects in the directory")
  listMappings(
    @InTenant() tenant: LiveTenant,
    @Param('audience') audience: string,
    @Query({ schema: namedPageQuery }) page: NamedPageQuery,
  ): Promise<Page<MappingView>> {
    return this.queries.execute(new ListMappings(tenant, audience, page));
  }

  @Patch()
  @Requires('users.write')
  @Returns(mappingCounts, 'Sets or removes the listed mappings, all or none')
  mapSubjects(
    @InTenant() tenant: LiveTenant,
    @Param('audience') audience: string,
    @JsonBody(mappingsBody, 8 * MIB) { mappings }: z.output<typeof mappingsBody>,
    @By() by: Admin,
  ): Promise<MappingCounts> {
    return this.commands.execute(new MapSubjects(tenant.id, audience, mappings, by));
  }
}
