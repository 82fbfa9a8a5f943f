import type { Admin } from './admin.ts';
import type { Company } from './company.ts';
import { CHAIN_LIFETIME } from './platform/platform.ts';

export const TENANT = 'acme';

/** Replaces whatever an earlier run left, whose ports and keys are gone. */
export async function setUpTenant(admin: Admin, company: Company): Promise<void> {
  await admin('PUT', '/config', tenantFileOf(company));
  const mappings = company.staff.map(({ id, customer }) => ({ user: id, subject: customer }));
  await admin('PATCH', '/audiences/booking/subjects', { mappings });
}

/** `travel-service` reads as "Travel service". */
const titleOf = (id: string): string => id.charAt(0).toUpperCase() + id.slice(1).replace('-', ' ');

function tenantFileOf(company: Company): object {
  const {
    sso,
    registrations: { onward, app },
    workloadIssuers,
    authority,
    path,
    expense,
    travel,
    booking,
  } = company;
  const signIn = { clientId: onward.id, clientSecret: onward.secret, scopes: ['email', 'groups'] };
  const signsIn = { secret: app.secret, redirectUris: [app.redirectUri], audience: 'expenses', release: ['email'] };
  const audiences = [
    { id: 'expenses', api: expense, subject: { mode: 'claim', claim: 'sub' } },
    { id: 'travel', api: travel.api, subject: { mode: 'pairwise' } },
    { id: 'booking', api: booking.api, subject: { mode: 'directory' } },
  ];
  return {
    name: 'Acme',
    identityProviders: [{ id: 'sso', name: 'Acme SSO', issuer: sso, signIn }],
    admins: {
      provider: 'sso',
      groups: { admin: ['identity-team'], responder: ['security-operations'], viewer: ['auditors'] },
    },
    workloadIssuers: workloadIssuers.map(({ id, issuer, jwksUri }) => ({ id, issuer, jwksUri })),
    chainAuthorities: [
      { id: 'expenses-ca', name: 'Expenses platform', ...authority, actors: [travel.member.id, booking.member.id] },
    ],
    clients: audiences.map(({ api: { client } }) => ({
      id: client.id,
      name: titleOf(client.id),
      ...(client.id === app.id && signsIn),
      workload: {
        issuer: workloadIssuers.find(({ issuer }) => issuer === client.identity.iss)?.id,
        subject: client.identity.sub,
      },
    })),
    audiences: audiences.map(({ id, api, subject }) => ({
      id,
      name: api.name,
      issuer: api.target.audience,
      subject,
      receiver: { url: `${api.target.audience}/ssf/events` },
      resources: [{ uri: api.target.resource, scopes: api.scopes }],
    })),
    policies: [
      {
        id: 'expense-trip',
        name: 'Expense trip',
        clients: [expense.client.id],
        groups: ['staff'],
        authentication: { maxAge: '12h' },
        chain: { maxDepth: path.length, lifetime: `${CHAIN_LIFETIME / 3600}h` },
        targets: audiences.map(({ id, api: { target, client } }) => ({
          audience: id,
          resource: target.resource,
          scopes: target.scopes,
          actors: [client.id],
        })),
      },
    ],
  };
}
