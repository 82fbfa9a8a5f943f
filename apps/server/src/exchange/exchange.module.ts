import { Module } from '@nestjs/common';
import { ClientCertificates } from '../http/client-certificates.ts';
import { AccessTokenExchange } from './access-token-exchange.ts';
import { ActorTokens } from './actor-tokens.ts';
import { ClientAuthentication } from './client-authentication.ts';
import { ContinuationExchange } from './continuation-exchange.ts';
import { DirectExchange } from './direct-exchange.ts';
import { OpaqueActorTokens } from './opaque-actor-tokens.ts';
import { Proposals } from './proposals.ts';
import { ReferenceResolution } from './reference-resolution.ts';
import { RequestTokenHandler } from './request-token.command.ts';
import { SignInGrants } from './sign-in-grants.ts';
import { SpentPruner } from './spent-pruner.ts';
import { SubjectTokens } from './subject-tokens.ts';
import { TokenRevocation } from './token-revocation.ts';
import { TokenController } from './token.controller.ts';

@Module({
  controllers: [TokenController],
  providers: [
    RequestTokenHandler,
    ClientAuthentication,
    ActorTokens,
    DirectExchange,
    ContinuationExchange,
    ClientCertificates,
    OpaqueActorTokens,
    AccessTokenExchange,
    ReferenceResolution,
    SubjectTokens,
    SignInGrants,
    TokenRevocation,
    Proposals,
    SpentPruner,
  ],
})
export class ExchangeModule {}
