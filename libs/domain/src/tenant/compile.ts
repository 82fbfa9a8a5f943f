import { ALGORITHM_NAMES } from '@onward/protocol';
import { toSeconds } from '../time.ts';
import { MAX_CLIENT_RATE, type Entry, type SigningAlgorithm, type TenantFile } from './schema.ts';
import {
  withoutSlash,
  type Audience,
  type Client,
  type KeySource,
  type Policy,
  type Tenant,
  type TrustedIssuer,
} from './tenant.ts';

const DEFAULTS = {
  signingAlgorithm: 'ES256',
  clockSkew: '30s',
  userClaim: 'sub',
  groupsClaim: 'groups',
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
  const signingAlgorithm = settings.signingAlgorithm ?? DEFAULTS.signingAlgorithm;
  const audiences = (config.audiences ?? []).map((entry) => compileAudience(entry, identity.id, signingAlgorithm));
  const audienceIssuers = new Map(audiences.map(({ id, issuer }) => [id, issuer]));

  const workloads = new Map(
    workloadIssuers.map((entry) => [entry.id, { ...compileIssuer(entry), clients: new Map<string, Client>() }]),
  );
  const clientsById = new Map<string, Client>();
  for (const entry of clients) {
    const client = compileClient(entry);
    clientsById.set(client.id, client);
    if (entry.workload) workloads.get(entry.workload.issuer)?.clients.set(entry.workload.subject, client);
  }

  return {
    ...identity,
    clockSkew: toSeconds(settings.clockSkew ?? DEFAULTS.clockSkew),
    clientRateLimit: settings.clientRateLimit ?? MAX_CLIENT_RATE,
    acceptedAlgorithms: settings.acceptedAlgorithms ?? ALGORITHM_NAMES,
    signingAlgorithm,
    identityProviders: new Map(
      identityProviders.flatMap((entry) => {
        const { userClaim = DEFAULTS.userClaim, groupsClaim = DEFAULTS.groupsClaim, issuerAliases = [] } = entry;
        const provider = { ...compileIssuer(entry), userClaim, groupsClaim };
        return [entry.issuer, ...issuerAliases].map((iss) => [iss, provider] as const);
      }),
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
    policies: new Map(policies.map((entry) => [entry.id, compilePolicy(entry, audienceIssuers)])),
    neededClaims: new Set(
      audiences.flatMap(({ subject, audSub, release }) => [
        ...release,
        ...[subject, audSub].flatMap((rule) => (rule?.mode === 'claim' ? [rule.claim] : [])),
      ]),
    ),
  };
}

/** The algorithms for which a tenant with this config needs a signing key. */
export function signingAlgorithmsOf({ settings, audiences = [] }: TenantFile): Set<SigningAlgorithm> {
  const standard = settings?.signingAlgorithm ?? DEFAULTS.signingAlgorithm;
  return new Set([standard, ...audiences.map(({ signingAlgorithm }) => signingAlgorithm ?? standard)]);
}

function statedKeys({ jwks, jwksUri }: { jwks?: object; jwksUri?: string }): KeySource | undefined {
  return jwks ? { jwks } : jwksUri ? { jwksUri } : undefined;
}

function compileIssuer(entry: Entry<'workloadIssuers'>): TrustedIssuer {
  return { id: entry.id, issuer: entry.issuer, keys: statedKeys(entry) ?? { discover: entry.issuer } };
}

function compileClient(entry: Entry<'clients'>): Client {
  const { id, enabled = true, ssoClientIds = {} } = entry;
  return { id, enabled, keys: statedKeys(entry), ssoClientIds: new Map(Object.entries(ssoClientIds)) };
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

function compilePolicy(entry: Entry<'policies'>, audienceIssuers: ReadonlyMap<string, string>): Policy {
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
    targets: targets.flatMap(({ audience: audienceId, resource, scopes, actors = clients }) => {
      const audience = audienceIssuers.get(audienceId);
      return audience ? [{ audience, resource, scopes: [...new Set(scopes)], actors }] : [];
    }),
  };
}
