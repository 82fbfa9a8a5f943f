import { Signer, type Members } from './signer.ts';

export const ISSUERS = {
  sso: 'https://sso.acme.example',
  workloads: 'https://workloads.acme.example/',
  authority: 'https://ca.expenses.example/',
};

/** The keys of the parties around the sample tenant. */
export const KEYS = {
  sso: new Signer(),
  workloads: new Signer(),
  authority: new Signer(),
  /** The key of `expense-app` for `private_key_jwt`. */
  app: new Signer(),
};

export const WIKI_SECRET = 'wiki-secret-0123456789abcdef0123456789';

export const ras = (name: string): string => `https://ras.${name}.example/`;
export const api = (name: string): string => `https://api.${name}.example/`;

export type Config = Record<string, Members[] | Members | string>;

/** The expense trip: an app roots a chain, and two services continue it. A wiki takes single grants. */
export function sampleConfig(): Config {
  const workload = (id: string): Members => ({ id, workload: { issuer: 'workloads', subject: id } });
  const audience = (id: string, subject: Members, scopes: string[]): Members => ({
    id,
    issuer: ras(id),
    subject,
    resources: [{ uri: api(id), scopes }],
  });
  const target = (id: string, scopes: string[], actors?: string[]): Members => ({
    audience: id,
    resource: api(id),
    scopes,
    ...(actors && { actors }),
  });
  return {
    name: 'Acme',
    identityProviders: [{ id: 'sso', issuer: ISSUERS.sso, jwks: KEYS.sso.jwks }],
    workloadIssuers: [{ id: 'workloads', issuer: ISSUERS.workloads, jwks: KEYS.workloads.jwks }],
    chainAuthorities: [
      {
        id: 'expenses-ca',
        issuer: ISSUERS.authority,
        jwks: KEYS.authority.jwks,
        actors: ['travel-service', 'booking-service'],
      },
    ],
    clients: [
      { ...workload('expense-app'), jwks: KEYS.app.jwks },
      workload('travel-service'),
      workload('booking-service'),
      { id: 'wiki', secret: WIKI_SECRET },
    ],
    audiences: [
      audience('expenses', { mode: 'claim', claim: 'sub' }, ['expenses.read', 'expenses.write', 'expenses.approve']),
      audience('travel', { mode: 'pairwise' }, ['trips.read', 'trips.list', 'trips.write']),
      audience('booking', { mode: 'pairwise' }, ['stays.book']),
    ],
    policies: [
      {
        id: 'expense-trip',
        clients: ['expense-app'],
        groups: ['staff'],
        chain: { maxDepth: 4, lifetime: '1h' },
        targets: [
          target('expenses', ['expenses.read', 'expenses.write']),
          target('travel', ['trips.read', 'trips.list'], ['travel-service']),
          target('booking', ['stays.book'], ['booking-service']),
        ],
      },
      { id: 'wiki', clients: ['wiki'], targets: [target('expenses', ['expenses.read'])] },
    ],
  };
}
