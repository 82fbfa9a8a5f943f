import type { Instant } from '@onward/protocol';
import { compileSaml, signsNoJwts } from './compile-issuers.ts';
import { checkCredentials } from './credentials.ts';
import { SECTIONS, type Entry, type Section, type TenantFile } from './schema.ts';
import { withoutSlash } from './tenant.ts';

export type Path = readonly (string | number)[];

export interface Fault {
  readonly path: Path;
  readonly message: string;
}

/** What the file alone cannot tell. */
export interface Surroundings {
  /** The clients that have a stored secret, which they keep if the file leaves it out. */
  readonly clientsWithSecret: ReadonlySet<string>;
  /** The destination of each stored outbound credential, by its name. */
  readonly credentials: ReadonlyMap<string, string>;
  /** Why the server may not call this URL, if it may not. */
  readonly refuseUrl: (url: string) => string | undefined;
  /** The time at which the policy tests run. */
  readonly now: Instant;
}

type Placed = readonly [path: Path, value: string];

/** The faults between the parts of a file whose parts are each well-formed. */
export function* findInconsistencies(file: TenantFile, surroundings: Surroundings): Generator<Fault> {
  const ids = new Map(SECTIONS.map((section) => [section, new Set(file[section]?.map(({ id }) => id))]));
  const known: Known = function* (section, references) {
    for (const [path, id] of references) {
      if (!ids.get(section)?.has(id)) yield { path, message: `No entry of ${section} has the id "${id}"` };
    }
  };
  for (const section of SECTIONS)
    yield* distinct(entries(file, section).map(([path, { id }]) => [[...path, 'id'], id]));
  yield* checkIssuers(file, known, surroundings);
  yield* checkClients(file, known, surroundings);
  yield* checkAudiences(file, known);
  yield* checkPolicies(file, known);
  yield* checkAdmins(file, known);
  yield* checkTests(file, known);
  yield* checkCredentials(file, surroundings);
}

type Known = (section: Section, references: readonly Placed[]) => Generator<Fault>;

function entries<S extends Section>(file: TenantFile, section: S): [Path, Entry<S>][] {
  return (file[section] ?? []).map((entry, index) => [[section, index], entry as Entry<S>]);
}

const items = (path: Path, values: readonly string[] = []): Placed[] =>
  values.map((value, index) => [[...path, index], value]);

const keysOf = (path: Path, record: object = {}): Placed[] => Object.keys(record).map((key) => [[...path, key], key]);

function* distinct(values: readonly Placed[], message?: string): Generator<Fault> {
  const seen = new Set<string>();
  for (const [path, value] of values) {
    if (seen.has(value)) yield { path, message: message ?? `"${value}" is listed twice` };
    seen.add(value);
  }
}

function* checkKeySource(
  path: Path,
  { jwks, jwksUri, issuer }: { jwks?: object; jwksUri?: string; issuer?: string },
  { refuseUrl }: Surroundings,
): Generator<Fault> {
  if (jwks && jwksUri) yield { path: [...path, 'jwksUri'], message: 'Give jwks or jwksUri, not both' };
  const url = jwks ? undefined : (jwksUri ?? issuer);
  const refusal = url && refuseUrl(url);
  if (!refusal) return;
  yield jwksUri
    ? { path: [...path, 'jwksUri'], message: refusal }
    : {
        path: [...path, 'issuer'],
        message: `With no jwks or jwksUri, keys are discovered from the issuer. ${refusal}`,
      };
}

function* checkIssuers(file: TenantFile, known: Known, surroundings: Surroundings): Generator<Fault> {
  for (const section of ['identityProviders', 'workloadIssuers', 'chainAuthorities', 'authorizationServers'] as const) {
    const issuers = entries(file, section);
    yield* distinct(
      issuers.flatMap(([path, entry]): Placed[] => [
        [[...path, 'issuer'], entry.issuer],
        ...items([...path, 'issuerAliases'], 'issuerAliases' in entry ? entry.issuerAliases : []),
      ]),
    );
    for (const [path, entry] of issuers) if (!signsNoJwts(entry)) yield* checkKeySource(path, entry, surroundings);
  }
  const providers = entries(file, 'identityProviders');
  for (const [path, { signals: { jwks, jwksUri } = {} }] of providers)
    yield* checkKeySource([...path, 'signals'], { jwks, jwksUri }, surroundings);
  yield* distinct(
    providers.flatMap(([path, entry]): Placed[] =>
      entry.saml ? [[[...path, 'saml'], compileSaml(entry)?.issuer as string]] : [],
    ),
    'Another provider has this SAML issuer',
  );
  for (const [path, authority] of entries(file, 'chainAuthorities')) {
    yield* known('clients', items([...path, 'actors'], authority.actors));
    for (const section of ['audiences', 'policies'] as const)
      yield* known(section, items([...path, section], authority[section]));
  }
  for (const [path, { provider }] of entries(file, 'authorizationServers'))
    yield* known('identityProviders', [[[...path, 'provider'], provider]]);
}

function* checkClients(file: TenantFile, known: Known, surroundings: Surroundings): Generator<Fault> {
  const workloads: Placed[] = [];
  for (const [path, client] of entries(file, 'clients')) {
    const { id, secret, jwks, jwksUri, workload, certificate } = client;
    const hasSecret = secret === undefined ? surroundings.clientsWithSecret.has(id) : secret !== null;
    if (!hasSecret && !jwks && !jwksUri && !workload && !certificate) {
      yield {
        path,
        message: `Client "${id}" needs a way to authenticate: secret, jwks, jwksUri, certificate or workload`,
      };
    }
    if (certificate && !file.certificateAuthorities?.length)
      yield { path: [...path, 'certificate'], message: 'The tenant has no certificateAuthorities' };
    yield* known('certificateAuthorities', items([...path, 'certificate', 'authorities'], certificate?.authorities));
    yield* checkKeySource(path, client, surroundings);
    yield* known('identityProviders', keysOf([...path, 'ssoClientIds'], client.ssoClientIds));
    yield* known('identityProviders', keysOf([...path, 'samlEntityIds'], client.samlEntityIds));
    if (client.audience) yield* known('audiences', [[[...path, 'audience'], client.audience]]);
    if (!workload) continue;
    yield* known('workloadIssuers', [[[...path, 'workload', 'issuer'], workload.issuer]]);
    workloads.push([[...path, 'workload'], `${workload.issuer} ${workload.subject}`]);
  }
  yield* distinct(workloads, 'Another client is registered for this workload');
}

function* checkAudiences(file: TenantFile, known: Known): Generator<Fault> {
  const audiences = entries(file, 'audiences');
  yield* distinct(audiences.map(([path, { issuer }]) => [[...path, 'issuer'], withoutSlash(issuer)]));
  for (const [path, audience] of audiences) {
    yield* known('clients', keysOf([...path, 'clientIds'], audience.clientIds));
    yield* known('clients', items([...path, 'resolvedBy'], audience.resolvedBy));
    yield* distinct(
      items(
        [...path, 'resources'],
        audience.resources?.map(({ uri }) => withoutSlash(uri)),
      ),
    );
    for (const key of ['subject', 'audSub'] as const) {
      const rule = audience[key];
      if (rule?.mode === 'claim') yield* known('identityProviders', items([...path, key, 'providers'], rule.providers));
    }
  }
}

function* checkPolicies(file: TenantFile, known: Known): Generator<Fault> {
  const offered = new Map(
    file.audiences?.map(({ id, resources }) => [
      id,
      new Map(resources?.map(({ uri, scopes }) => [uri, new Set(scopes)])),
    ]),
  );
  for (const [policyPath, policy] of entries(file, 'policies')) {
    yield* known('clients', items([...policyPath, 'clients'], policy.clients));
    yield* checkChaining(file, policyPath, policy, known);
    const reached: Placed[] = [];
    for (const [index, { audience, resource, scopes, actors }] of (policy.targets ?? []).entries()) {
      const path = [...policyPath, 'targets', index];
      yield* known('audiences', [[[...path, 'audience'], audience]]);
      yield* known('clients', items([...path, 'actors'], actors));
      for (const actor of new Set(actors ?? policy.clients)) reached.push([path, `${audience} ${resource} ${actor}`]);

      const available = offered.get(audience)?.get(resource);
      if (offered.has(audience) && !available) {
        yield { path: [...path, 'resource'], message: `Audience "${audience}" has no resource "${resource}"` };
      }
      for (const [scopePath, scope] of items([...path, 'scopes'], scopes)) {
        if (available && !available.has(scope))
          yield { path: scopePath, message: `Resource "${resource}" has no scope "${scope}"` };
      }
    }
    yield* distinct(reached, 'An earlier target gives one of these actors the same resource. Merge the two');
  }
}

function* checkChaining(
  { audiences = [] }: TenantFile,
  policyPath: Path,
  { accessTokens, targets = [] }: Entry<'policies'>,
  known: Known,
): Generator<Fault> {
  yield* known('authorizationServers', items([...policyPath, 'accessTokens', 'from'], accessTokens?.from));
  for (const [index, { audience, scopes = [], scopeMap, authorizationDetails }] of targets.entries()) {
    const fault = (key: string, message: string): Fault => ({ path: [...policyPath, 'targets', index, key], message });
    const unlisted = Object.values(scopeMap ?? {})
      .flat()
      .find((scope) => !scopes.includes(scope));
    if (unlisted) yield fault('scopeMap', `Gives "${unlisted}", which is not among the target's scopes`);
    if (scopeMap && !accessTokens) yield fault('scopeMap', 'Is for a policy with accessTokens');
    if (authorizationDetails && accessTokens)
      yield fault('authorizationDetails', 'Is not for a policy with accessTokens');
    if (accessTokens && audiences.some(({ id, resolvedBy }) => id === audience && resolvedBy)) {
      yield fault('audience', "Takes references only, and an access token would show the user's subject");
    }
  }
}

function* checkAdmins({ admins, identityProviders }: TenantFile, known: Known): Generator<Fault> {
  if (!admins) return;
  const path = ['admins', 'provider'];
  yield* known('identityProviders', [[path, admins.provider]]);
  if (identityProviders?.some(({ id, signIn }) => id === admins.provider && !signIn))
    yield { path, message: 'Admins sign in there, so the provider needs signIn' };
}

/** A test of a refusal would pass on a mistyped id, and prove nothing. */
function* checkTests(file: TenantFile, known: Known): Generator<Fault> {
  const sections = {
    client: 'clients',
    actor: 'clients',
    audience: 'audiences',
    provider: 'identityProviders',
    authority: 'chainAuthorities',
    authorizationServer: 'authorizationServers',
  } as const;
  for (const [path, test] of entries(file, 'tests')) {
    if (test.enabled === false) continue;
    for (const [key, section] of Object.entries(sections)) {
      const id = test[key as keyof typeof sections];
      if (id !== undefined) yield* known(section, [[[...path, key], id]]);
    }
    const all = file.audiences?.find(({ id }) => id === test.audience)?.resources ?? [];
    const resources = all.filter(({ uri }) => uri === (test.resource ?? uri));
    if (test.resource && resources.length === 0)
      yield { path: [...path, 'resource'], message: `Audience "${test.audience}" has no resource "${test.resource}"` };
    for (const [scopePath, scope] of items([...path, 'scopes'], test.scopes)) {
      if (resources.length > 0 && !resources.some(({ scopes }) => scopes?.includes(scope)))
        yield { path: scopePath, message: `Audience "${test.audience}" has no scope "${scope}"` };
    }
  }
}
