import { Module } from '@nestjs/common';
import { LogController } from './log.controller.ts';
import { ReadLogHandler } from './read-log.query.ts';

@Module({ controllers: [LogController], providers: [ReadLogHandler] })
export class LogModule {}
