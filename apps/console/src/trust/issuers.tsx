import type { ReactNode } from 'react';
import type { SectionKind } from '../config/section-kind.ts';
import { ISSUER_GROUP } from '../config/shared-fields.ts';
import { idsOf } from '../form/field.ts';
import { Tags, Time } from '../ui/values.tsx';

const issuerCell = ({ issuer }: { issuer: string }): ReactNode => <code>{issuer}</code>;

const keysCell = ({ jwks, jwksUri }: { jwks?: object; jwksUri?: string }): string =>
  jwks ? 'Inline' : jwksUri ? 'By URL' : 'Discovered';

export const chainAuthorities: SectionKind<'chainAuthorities'> = {
  title: 'Chain Authorities',
  noun: 'Chain Authority',
  path: 'trust/chain-authorities',
  details: 'Details',
  purpose: 'A Chain Authority signs the assertions with which actors continue a chain.',
  switchable: true,
  tracked: true,
  columns: {
    Issuer: issuerCell,
    'Vouches for': ({ actors }, names) => (
      <Tags of={actors?.map((id) => names.of('clients', id) ?? id)} none="Nobody" />
    ),
    Until: ({ expiresAt }) => (expiresAt ? <Time at={expiresAt} /> : <span className="muted">No end</span>),
  },
  groups: [
    ISSUER_GROUP,
    {
      title: 'What it may vouch for',
      fields: [
        {
          key: 'actors',
          kind: 'pick',
          label: 'Actors',
          options: idsOf('clients'),
          help: 'It vouches for these clients only.',
        },
        {
          key: 'attests',
          kind: 'pick',
          label: 'Attests the hops of',
          options: idsOf('audiences'),
          help: 'For the handle profile. If you choose none, it attests those of the audience with the same issuer.',
        },
        {
          key: 'audiences',
          kind: 'pick',
          label: 'Audiences',
          options: idsOf('audiences'),
          help: 'If you choose none, it may vouch at every audience.',
        },
        {
          key: 'policies',
          kind: 'pick',
          label: 'Policies',
          options: idsOf('policies'),
          help: 'If you choose none, it may vouch under every policy.',
        },
        {
          key: 'expiresAt',
          label: 'Trusted until',
          placeholder: 'YYYY-MM-DD',
          help: 'A date, or a time with its zone.',
        },
      ],
    },
  ],
};

export const workloadIssuers: SectionKind<'workloadIssuers'> = {
  title: 'Workload issuers',
  noun: 'workload issuer',
  path: 'trust/workload-issuers',
  purpose:
    'A workload issuer signs the tokens that say which workload is calling. Its last use is that of its clients.',
  switchable: true,
  tracked: true,
  columns: { Issuer: issuerCell, Keys: (entry) => (entry.introspection ? 'Introspection' : keysCell(entry)) },
  groups: [
    {
      ...ISSUER_GROUP,
      fields: [
        ...ISSUER_GROUP.fields,
        {
          key: 'keysAccess',
          kind: 'optional',
          label: 'Its keys need a private CA or a token',
          fields: [
            { key: 'ca', kind: 'area', label: 'Certificates of the CA, as PEM' },
            {
              key: 'token',
              kind: 'secret',
              label: 'Bearer token',
              removable: true,
              help: 'Sent only to the origin of the keys URL, or else of the issuer.',
            },
          ],
        },
      ],
    },
    {
      title: 'Platform tokens',
      fields: [
        {
          key: 'clientAssertions',
          kind: 'switch',
          label: 'Its bearer tokens authenticate clients',
          help: 'For Kubernetes, GitHub Actions, GitLab CI and SPIFFE. A trust domain is written spiffe://acme.example.',
        },
      ],
    },
    {
      title: 'Opaque tokens',
      folded: true,
      fields: [
        {
          key: 'introspection',
          kind: 'optional',
          label: 'Ask the issuer about each opaque actor token',
          fields: [
            { key: 'url', label: 'Introspection URL', required: true },
            { key: 'clientId', label: 'Client id', required: true },
            { key: 'clientSecret', kind: 'secret', label: 'Client secret' },
          ],
        },
      ],
    },
  ],
};

export const authorizationServers: SectionKind<'authorizationServers'> = {
  title: 'Authorization servers',
  noun: 'authorization server',
  path: 'trust/authorization-servers',
  purpose: 'For access token chaining only: a server whose access tokens may start a chain.',
  columns: {
    Issuer: issuerCell,
    Keys: keysCell,
    'Users of': ({ provider }, names) => names.of('identityProviders', provider),
  },
  groups: [
    ISSUER_GROUP,
    {
      title: 'Users',
      fields: [
        {
          key: 'provider',
          kind: 'select',
          label: 'Identity provider',
          required: true,
          options: idsOf('identityProviders'),
        },
        { key: 'userClaim', label: 'User claim', placeholder: "The provider's" },
        { key: 'groupsClaim', label: 'Groups claim', placeholder: "The provider's" },
      ],
    },
  ],
};

export const certificateAuthorities: SectionKind<'certificateAuthorities'> = {
  title: 'Certificate authorities',
  noun: 'certificate authority',
  path: 'trust/certificate-authorities',
  purpose: "For mutual TLS only: the CAs that clients' certificates must lead to.",
  columns: { Certificates: ({ certificates }) => certificates.match(/-----BEGIN/g)?.length ?? 1 },
  groups: [
    {
      title: 'Certificates',
      fields: [{ key: 'certificates', kind: 'area', label: 'Certificates, as PEM', required: true }],
    },
  ],
};
