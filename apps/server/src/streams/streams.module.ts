import { Module } from '@nestjs/common';
import { RebuildViewHandler } from './rebuild-view.command.ts';
import { ShowStreamsHandler } from './stream-status.query.ts';
import { StreamsController } from './streams.controller.ts';
import { Streams, WakeRelay } from './streams.ts';
import { TestSinkHandler } from './test-sink.command.ts';

@Module({
  controllers: [StreamsController],
  providers: [Streams, WakeRelay, ShowStreamsHandler, TestSinkHandler, RebuildViewHandler],
  exports: [Streams],
})
export class StreamsModule {}
