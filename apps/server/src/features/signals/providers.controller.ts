import { Controller, Get, Param, Post } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { Returns } from '../../platform/http/openapi.ts';
import { By, Requires, type Admin } from '../../services/admins/permission.ts';
import { InTenant, TENANT_API } from '../../services/tenants/in-tenant.ts';
import type { LiveTenant } from '../../services/tenants/live-tenants.ts';
import { CheckStream } from './check-stream.command.ts';
import { requireProvider, ShowProviders } from './provider.queries.ts';
import { providerList, providerView, type ProviderList, type ProviderView } from './provider.schema.ts';

@Controller(`${TENANT_API}/providers`)
export class ProvidersController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Get()
  @Requires('config.read')
  @Returns(providerList, 'What Onward hears from each identity provider')
  async listProviders(@InTenant() tenant: LiveTenant): Promise<ProviderList> {
    return { items: await this.queries.execute(new ShowProviders(tenant, tenant.providers)) };
  }

  @Get(':id')
  @Requires('config.read')
  @Returns(
    providerView,
    "When each kind of a provider's signals last came, its stream's health, and the URLs to give it",
  )
  async showProvider(@InTenant() tenant: LiveTenant, @Param('id') id: string): Promise<ProviderView> {
    const [view] = await this.queries.execute(new ShowProviders(tenant, [requireProvider(tenant, id)]));
    return view as ProviderView;
  }

  @Post(':id/stream/check')
  @Requires('config.write')
  @Returns(providerView, "Has the provider's stream checked and verified soon. The answer has its state until now", 202)
  async checkStream(@InTenant() tenant: LiveTenant, @Param('id') id: string, @By() by: Admin): Promise<ProviderView> {
    const before = await this.showProvider(tenant, id);
    await this.commands.execute(new CheckStream(tenant.id, requireProvider(tenant, id), by));
    return { ...before, stream: before.stream && { ...before.stream, checking: true } };
  }
}
