import { Module } from '@nestjs/common';
import { ActorTokens } from './actor-tokens.ts';
import { ClientAuthentication } from './client-authentication.ts';
import { ContinuationExchange } from './continuation-exchange.ts';
import { DirectExchange } from './direct-exchange.ts';
import { Grants } from './grants.ts';
import { RefusalBudget } from './refusal-budget.ts';
import { RequestTokenHandler } from './request-token.command.ts';
import { SpentPruner } from './spent-pruner.ts';
import { TokenController } from './token.controller.ts';

@Module({
  controllers: [TokenController],
  providers: [
    RequestTokenHandler,
    ClientAuthentication,
    ActorTokens,
    DirectExchange,
    ContinuationExchange,
    Grants,
    RefusalBudget,
    SpentPruner,
  ],
})
export class ExchangeModule {}
