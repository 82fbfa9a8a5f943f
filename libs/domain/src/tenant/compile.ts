import { ALGORITHM_NAMES } from '@onward/protocol';
import { toSeconds } from '../time.ts';
import { compileIssuer, compileProvider, statedKeys } from './compile-provider.ts';
import { MAX_CLIENT_RATE, type Entry, type SigningAlgorithm, type TenantFile } from './schema.ts';
import { withoutSlash, type Audience, type Client, type Policy, type Tenant } from './tenant.ts';

const DEFAULTS = {
  signingAlgorithm: 'ES256',
  clockSkew: '30s',

  maxHops: 1000,
} as const;

export interface TenantIdentity {
  readonly id: string;
  readonly issuer: string;
  readonly configVersion: number;
}

/** `config` must have passed `readTenantFile`. */
export function compileTenant(identity: TenantIdentity, config: TenantFile): Tenant {
  const {
    settings = {},
    identityProviders = [],
    workloadIssuers = [],
    chainAuthorities = [],
    clients = [],
    policies = [],
  } = config;
  const signingAlgorithm = standardAlgorithmOf(config);
  const audiences = (config.audiences ?? []).map((entry) => compileAudience(entry, identity.id, signingAlgorithm));
  const audiencesById = new Map(audiences.map((audience) => [audience.id, audience]));
  const providers = identityProviders.map(compileProvider);

  const workloads = new Map(
    workloadIssuers.map((entry) => [entry.id, { ...compileIssuer(entry), clients: new Map<string, Client>() }]),
  );
  const clientsById = new Map<string, Client>();
  for (const entry of clients) {
    const client = compileClient(entry, audiencesById.get(entry.audience ?? entry.id), signingAlgorithm);
    clientsById.set(client.id, client);
    if (entry.workload) workloads.get(entry.workload.issuer)?.clients.set(entry.workload.subject, client);
  }

  return {
    ...identity,
    clockSkew: toSeconds(settings.clockSkew ?? DEFAULTS.clockSkew),
    clientRateLimit: settings.clientRateLimit ?? MAX_CLIENT_RATE,
    acceptedAlgorithms: settings.acceptedAlgorithms ?? ALGORITHM_NAMES,
    signingAlgorithm,
    providers,
    identityProviders: new Map(
      providers.flatMap((provider) => provider.issuers.map((iss) => [iss, provider] as const)),
    ),
    workloadIssuers: new Map([...workloads.values()].map((workload) => [workload.issuer, workload])),
    chainAuthorities: new Map(
      chainAuthorities.map((entry) => [
        entry.issuer,
        { ...compileIssuer(entry), actors: new Set(entry.actors), enabled: entry.enabled ?? true },
      ]),
    ),
    clients: clientsById,
    audiences: new Map(audiences.map((audience) => [withoutSlash(audience.issuer), audience])),
    policies: new Map(policies.map((entry) => [entry.id, compilePolicy(entry, audiencesById)])),
    neededClaims: new Set([
      ...[...audiences, ...clients].flatMap(({ release = [] }) => release),
      ...audiences
        .flatMap(({ subject, audSub }) => [subject, audSub])
        .flatMap((rule) => (rule?.mode === 'claim' ? rule.claim : [])),
    ]),
  };
}

export const standardAlgorithmOf = ({ settings }: TenantFile): SigningAlgorithm =>
  settings?.signingAlgorithm ?? DEFAULTS.signingAlgorithm;

/** The algorithms for which a tenant with this config needs a signing key. */
export function signingAlgorithmsOf({ settings, audiences = [], clients = [] }: TenantFile): Set<SigningAlgorithm> {
  const standard = standardAlgorithmOf({ settings });
  return new Set([standard, ...[...audiences, ...clients].map(({ signingAlgorithm }) => signingAlgorithm ?? standard)]);
}

function compileClient(
  entry: Entry<'clients'>,
  audience: Audience | undefined,
  signingAlgorithm: SigningAlgorithm,
): Client {
  const {
    id,
    name = id,
    enabled = true,
    ssoClientIds = {},
    samlEntityIds = {},
    redirectUris = [],
    refreshTokens,
  } = entry;
  return {
    id,
    name,
    enabled,
    keys: statedKeys(entry),
    ssoClientIds: new Map(Object.entries(ssoClientIds)),
    samlEntityIds: new Map(Object.entries(samlEntityIds)),
    redirectUris,
    refreshLifetime: refreshTokens && toSeconds(refreshTokens.lifetime),
    audience,
    release: entry.release ?? audience?.release ?? [],
    signingAlgorithm: entry.signingAlgorithm ?? signingAlgorithm,
  };
}

function compileAudience(entry: Entry<'audiences'>, tenantId: string, signingAlgorithm: SigningAlgorithm): Audience {
  return {
    id: entry.id,
    issuer: entry.issuer,
    subject: entry.subject ?? { mode: 'pairwise' },
    audSub: entry.audSub,
    scopedResources: new Set(entry.resources?.flatMap(({ uri, scopes = [] }) => (scopes.length > 0 ? uri : []))),
    clientIds: new Map(Object.entries(entry.clientIds ?? {})),
    release: entry.release ?? [],
    tenant: entry.tenant === true ? tenantId : entry.tenant || undefined,
    audTenant: entry.audTenant,
    signingAlgorithm: entry.signingAlgorithm ?? signingAlgorithm,
  };
}

function compilePolicy(entry: Entry<'policies'>, audiences: ReadonlyMap<string, Audience>): Policy {
  const { id, clients = [], groups, authentication: { maxAge, acr = [], amr = [] } = {}, chain, targets = [] } = entry;
  return {
    id,
    clients: new Set(clients),
    groups: groups && new Set(groups),
    authentication: { maxAge: maxAge ? toSeconds(maxAge) : undefined, acr: [acr].flat(), amr },
    chain: chain && {
      maxDepth: chain.maxDepth,
      maxHops: chain.maxHops ?? DEFAULTS.maxHops,
      lifetime: toSeconds(chain.lifetime),
    },
    survivesLogout: entry.survivesLogout ?? false,
    targets: targets.flatMap(({ audience: audienceId, resource, scopes, actors = clients }) => {
      const audience = audiences.get(audienceId)?.issuer;
      return audience ? [{ audience, resource, scopes: [...new Set(scopes)], actors }] : [];
    }),
  };
}
