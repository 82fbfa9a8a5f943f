import type { Admin } from './admin.ts';
import type { Company } from './company.ts';
import { CHAIN_LIFETIME } from './platform/platform.ts';

export const TENANT = 'acme';

/** Replaces whatever an earlier run left, whose ports and keys are gone. */
export async function setUpTenant(admin: Admin, company: Company): Promise<void> {
  await admin('PUT', '/config', tenantFileOf(company));
  const mappings = [{ user: company.employee.id, subject: company.customer }];
  await admin('PATCH', '/audiences/booking/subjects', { mappings });
}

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
    identityProviders: [{ id: 'sso', issuer: sso, signIn }],
    workloadIssuers: workloadIssuers.map(({ id, issuer, jwksUri }) => ({ id, issuer, jwksUri })),
    chainAuthorities: [{ id: 'expenses-ca', ...authority, actors: [travel.member.id, booking.member.id] }],
    clients: audiences.map(({ api: { client } }) => ({
      id: client.id,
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
        clients: [expense.client.id],
        groups: ['staff'],
        authentication: { maxAge: '12h' },
        chain: { maxDepth: path.length, lifetime: `${CHAIN_LIFETIME}s` },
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
