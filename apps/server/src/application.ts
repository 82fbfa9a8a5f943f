import { Module, StandardSchemaValidationPipe, type DynamicModule } from '@nestjs/common';
import { APP_FILTER, APP_GUARD, NestFactory } from '@nestjs/core';
import { CqrsModule, EventBus } from '@nestjs/cqrs';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { Store } from '@onward/store';
import { AdminAuthentication } from './admins/admin-authentication.ts';
import { AdminLog } from './admins/admin-log.ts';
import { AdminGuard } from './admins/admin.guard.ts';
import { AdminsModule } from './admins/admins.module.ts';
import { AuditModule } from './audit/audit.module.ts';
import { AfterRestore } from './backup/after-restore.ts';
import { ChainsModule } from './chains/chains.module.ts';
import { serveConsole } from './console/serve-console.ts';
import { DirectoryModule } from './directory/directory.module.ts';
import { ExchangeModule } from './exchange/exchange.module.ts';
import { Grants } from './exchange/grants.ts';
import { RefusalBudget } from './exchange/refusal-budget.ts';
import { ExplainModule } from './explain/explain.module.ts';
import { HealthController } from './health/health.controller.ts';
import { CommitMetrics, Metrics } from './health/metrics.ts';
import { createAdapter } from './http/adapter.ts';
import { IS_TENANT } from './http/body.ts';
import { serveOpenApi } from './http/openapi.ts';
import { ProblemFilter } from './http/problem.filter.ts';
import { invalidInput } from './http/problem.ts';
import { IssuerKeys } from './keys/issuer-keys.ts';
import { LogModule } from './log/log.module.ts';
import { Committed } from './node/committed.ts';
import { FailedAuthentications } from './node/failed-authentications.ts';
import { Node } from './node/node.ts';
import { Outbound } from './outbound/outbound.ts';
import { Retention } from './retention/retention.ts';
import { Endings } from './sessions/endings.ts';
import { SessionsModule } from './sessions/sessions.module.ts';
import { Identities } from './sign-in/identities.ts';
import { SignInModule } from './sign-in/sign-in.module.ts';
import { SignalsModule } from './signals/signals.module.ts';
import { StreamsModule } from './streams/streams.module.ts';
import { LiveTenants } from './tenants/live-tenants.ts';
import { TenantsModule } from './tenants/tenants.module.ts';

@Module({
  imports: [
    CqrsModule.forRoot(),
    AdminsModule,
    TenantsModule,
    ExplainModule,
    ExchangeModule,
    SignInModule,
    SessionsModule,
    SignalsModule,
    ChainsModule,
    LogModule,
    DirectoryModule,
    StreamsModule,
    AuditModule,
  ],
  controllers: [HealthController],
  providers: [
    CommitMetrics,
    AfterRestore,
    Retention,
    { provide: APP_GUARD, useClass: AdminGuard },
    { provide: APP_FILTER, useClass: ProblemFilter },
  ],
})
class Application {
  /** What every feature may inject. */
  static on(node: Node, store: Store): DynamicModule {
    const providers = [
      { provide: Node, useValue: node },
      { provide: Store, useValue: store },
      ...[LiveTenants, Outbound, IssuerKeys, FailedAuthentications, Metrics],
      ...[RefusalBudget, Identities, Grants, Endings, AdminAuthentication, AdminLog],
    ];
    return { module: Application, global: true, providers, exports: providers };
  }
}

export async function createApplication(
  node: Node,
  store: Store,
  consoleFolder?: string,
): Promise<NestFastifyApplication> {
  const application = await NestFactory.create<NestFastifyApplication>(
    Application.on(node, store),
    createAdapter(node),
    { bodyParser: false, logger: false, abortOnError: false },
  );
  application.useGlobalPipes(new StandardSchemaValidationPipe({ exceptionFactory: invalidInput }));
  const tenants = application.get(LiveTenants);
  application
    .getHttpAdapter()
    .getInstance()
    .decorate(IS_TENANT, (id: string) => tenants.isLoaded(id));
  serveOpenApi(application);
  if (consoleFolder) await serveConsole(application.getHttpAdapter().getInstance(), consoleFolder);
  await application.init();
  await application.getHttpAdapter().getInstance().ready();

  const events = application.get(EventBus);
  store.committer.onCommit((tenantId, committed) => void events.publish(new Committed(tenantId, committed)));
  return application;
}
