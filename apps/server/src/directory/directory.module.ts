import { Module } from '@nestjs/common';
import { ListMappingsHandler } from './list-mappings.query.ts';
import { MapSubjectsHandler } from './map-subjects.command.ts';
import { MappingsController } from './mappings.controller.ts';

@Module({ controllers: [MappingsController], providers: [ListMappingsHandler, MapSubjectsHandler] })
export class DirectoryModule {}
