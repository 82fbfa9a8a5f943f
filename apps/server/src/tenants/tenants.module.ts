import { Module } from '@nestjs/common';
import { ApplyConfigHandler } from './apply-config.command.ts';
import { ConfigController } from './config.controller.ts';
import { ListTenantsHandler } from './list-tenants.query.ts';
import { MetadataController } from './metadata.controller.ts';

@Module({ controllers: [ConfigController, MetadataController], providers: [ApplyConfigHandler, ListTenantsHandler] })
export class TenantsModule {}
