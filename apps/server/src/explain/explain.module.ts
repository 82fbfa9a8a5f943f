import { Module } from '@nestjs/common';
import { ChainsModule } from '../chains/chains.module.ts';
import { ExplainPastHandler } from './explain-past.query.ts';
import { ExplainController } from './explain.controller.ts';
import { ExplainHandler } from './explain.query.ts';
import { PreviewImpactHandler } from './preview-impact.query.ts';

@Module({
  imports: [ChainsModule],
  controllers: [ExplainController],
  providers: [ExplainHandler, ExplainPastHandler, PreviewImpactHandler],
})
export class ExplainModule {}
