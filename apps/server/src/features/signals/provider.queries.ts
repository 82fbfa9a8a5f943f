import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import {
  findSignalGaps,
  NEW_STREAM,
  toTimestamp,
  type IdentityProvider,
  type Tenant,
  type WantedStream,
} from '@onward/domain';
import type { Instant } from '@onward/protocol';
import { readLastSignals, Store, type CursorStatus, type StoredStream } from '@onward/store';
import { Problem } from '../../platform/http/problem.ts';
import type { ProviderView } from './provider.schema.ts';
import { samlLogoutUrlOf } from './saml-logout-url.ts';

export function requireProvider({ providers }: Tenant, id: string): IdentityProvider {
  const provider = providers.find((each) => each.id === id);
  if (!provider) throw new Problem(404, 'The tenant has no such identity provider.');
  return provider;
}

export class ShowProviders extends Query<ProviderView[]> {
  constructor(
    readonly tenant: Tenant,
    readonly providers: readonly IdentityProvider[],
  ) {
    super();
  }
}

/** It reads a few rows for each provider, and never the log. */
@QueryHandler(ShowProviders)
export class ShowProvidersHandler implements IQueryHandler<ShowProviders> {
  constructor(private readonly store: Store) {}

  async execute({ tenant, providers }: ShowProviders): Promise<ProviderView[]> {
    const polls = (await this.store.cursors.status(tenant.id)).filter(({ kind }) => kind === 'poll');
    const views: ProviderView[] = [];
    for (const provider of providers) views.push(await this.viewOf(tenant, provider, polls));
    return views;
  }

  private async viewOf(
    tenant: Tenant,
    provider: IdentityProvider,
    polls: readonly CursorStatus[],
  ): Promise<ProviderView> {
    const { id, name, issuer, enabled, parties, signals } = provider;
    const issuers = [...provider.issuers, ...parties.flatMap((key) => tenant.parties.get(key)?.issuers ?? [])];
    const last = await readLastSignals(this.store.database, tenant.id, issuers);
    const key = { tenantId: tenant.id, providerId: id };
    const stream = signals.stream && ((await this.store.providerStreams.find(key)) ?? NEW_STREAM);
    const pollError = polls.find((poll) => poll.name === id)?.lastError ?? undefined;
    return {
      id,
      name,
      issuer,
      enabled,
      warnings: findSignalGaps(provider, { last, stream, pollError }),
      signals: last.map(({ protocol, kind, time }) => ({ protocol, kind, lastAt: time })),
      stream: signals.stream && stream ? streamViewOf(signals.stream, stream) : null,
      scim: provider.scim !== undefined,
      urls: urlsOf(tenant, provider),
    };
  }
}

function streamViewOf({ client, delivery }: WantedStream, record: StoredStream): ProviderView['stream'] {
  const timeOf = (at?: Instant): string | null => (at === undefined ? null : toTimestamp(at));
  const { id = null, audiences = [], events = [] } = record.stream ?? {};
  return {
    state: record.state,
    problem: record.problem ?? null,
    transmitter: client.issuer,
    delivery,
    id,
    audiences: [...audiences],
    events: [...events],
    checking: record.checking ?? false,
    checkedAt: timeOf(record.checkedAt),
    verifiedAt: timeOf(record.verifiedAt),
  };
}

function urlsOf(tenant: Tenant, { id }: IdentityProvider): ProviderView['urls'] {
  const { issuer, clients } = tenant;
  return {
    redirectUri: `${issuer}/callback/${encodeURIComponent(id)}`,
    backchannelLogout: `${issuer}/backchannel-logout`,
    samlLogout: samlLogoutUrlOf(tenant),
    samlLogoutByClient: [...clients.values()]
      .filter(({ samlEntityIds }) => samlEntityIds.has(id))
      .map((client) => ({ client: client.id, url: samlLogoutUrlOf(tenant, client) })),
    securityEvents: `${issuer}/ssf/events`,
    globalTokenRevocation: `${issuer}/global-token-revocation`,
    scim: `${issuer}/scim/v2`,
    jwks: `${issuer}/jwks`,
  };
}
