import { Module } from '@nestjs/common';
import { ChainsModule } from '../chains/chains.module.ts';
import { StreamsModule } from '../streams/streams.module.ts';
import { CheckAuditViewHandler } from './check-view.query.ts';
import { ShowCheckpointHandler } from './checkpoint.query.ts';
import { CurrentTree } from './current-tree.ts';
import { AssembleEvidenceHandler } from './evidence.query.ts';
import { LogController } from './log.controller.ts';
import { ReadLogHandler } from './read-log.query.ts';
import { VerifyLogHandler } from './verify-log.query.ts';

@Module({
  imports: [ChainsModule, StreamsModule],
  controllers: [LogController],
  providers: [
    CurrentTree,
    ReadLogHandler,
    ShowCheckpointHandler,
    CheckAuditViewHandler,
    AssembleEvidenceHandler,
    VerifyLogHandler,
  ],
  exports: [CurrentTree],
})
export class LogModule {}
