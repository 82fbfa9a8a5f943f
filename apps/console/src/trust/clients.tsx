import type { SectionKind } from '../config/section-kind.ts';
import { algorithmField, keyFields, randomSecret } from '../config/shared-fields.ts';
import { idsOf } from '../form/field.ts';
import { Tags } from '../ui/values.tsx';

export const clients: SectionKind<'clients'> = {
  title: 'Clients',
  noun: 'client',
  path: 'trust/clients',
  details: 'Details',
  purpose:
    'A client is an app or an agent that asks for grants. Each needs a way to authenticate, unless it is public.',
  switchable: true,
  tracked: true,
  columns: {
    'Authenticates by'({ workload, jwks, jwksUri, certificate, metadataUrl, public: isPublic }, names) {
      const ways = [
        workload && `Workload of ${names.of('workloadIssuers', workload.issuer)}`,
        (jwks ?? jwksUri) && 'Private key',
        certificate && 'Certificate',
        metadataUrl && (isPublic === false ? 'Private key, by its metadata document' : 'Metadata document'),
        isPublic && 'Nothing: it is public',
      ];
      return <Tags of={ways.some(Boolean) ? ways.flatMap((way) => way || []) : ['Secret']} />;
    },
    'Signs users in': ({ redirectUris, metadataUrl }) =>
      metadataUrl ? 'As its document says' : redirectUris?.length ? 'Yes' : <span className="muted">No</span>,
  },
  groups: [
    {
      title: 'Workload',
      fields: [
        {
          key: 'workload.issuer',
          kind: 'select',
          label: 'Workload issuer',
          options: idsOf('workloadIssuers'),
          help: 'Its tokens then authenticate this client.',
        },
        { key: 'workload.subject', label: 'Workload subject', help: 'The sub of its tokens, exactly.' },
        {
          key: 'workload.claims',
          kind: 'json',
          label: 'Further claims that its tokens must have',
          placeholder: '{ "repository_id": "456789" }',
          help: 'Each must match exactly. Name a nested one by its path, such as kubernetes.io.namespace.',
        },
      ],
    },
    {
      title: 'Secret or private key',
      keyCheck: true,
      fields: [
        {
          key: 'secret',
          kind: 'secret',
          label: 'Secret',
          removable: true,
          generate: () => randomSecret().replace(/\W/g, 'x'),
          help: '32 characters or more. It is stored hashed.',
        },
        {
          key: 'previousSecretUntil',
          label: 'The replaced secret works until',
          help: 'Such as 2027-01-31T18:00:00Z. Set it together with the new secret.',
        },
        ...keyFields('For private_key_jwt.'),
      ],
    },
    {
      title: 'Public client or metadata document',
      folded: true,
      fields: [
        {
          key: 'public',
          kind: 'switch',
          label: 'It is public, and has no credential',
          help: 'Its refresh tokens rotate, and it never continues a chain. Changing this ends its refresh tokens.',
          when: ({ value }) => !value.metadataUrl,
        },
        {
          key: 'metadataUrl',
          label: 'URL of its metadata document',
          placeholder: 'https://',
          help: 'This is then its client_id. Its keys and redirect URIs come from there.',
        },
        {
          key: 'public',
          kind: 'select',
          boolean: true,
          label: 'Public or confidential',
          placeholder: 'As its document says',
          options: () => [
            ['false', 'Confidential: it must use a private key'],
            ['true', 'Public: it has no credential'],
          ],
          help: 'A public client never continues a chain. Changing this ends its refresh tokens.',
          when: ({ value }) => Boolean(value.metadataUrl),
        },
      ],
    },
    {
      title: 'Mutual TLS',
      folded: true,
      fields: [
        { key: 'certificate.subjectDn', label: 'Subject DN', placeholder: 'CN=orders,O=Acme' },
        { key: 'certificate.sanUri', label: 'Or SAN URI', placeholder: 'spiffe://' },
        {
          key: 'certificate.authorities',
          kind: 'pick',
          label: 'Certificate authorities',
          options: idsOf('certificateAuthorities'),
          help: 'If you choose none, any of them is accepted.',
        },
        { key: 'resource', label: 'Its identifier as a protected resource', help: 'For access token chaining.' },
        { key: 'certificateBound', kind: 'switch', label: 'Bind its grants to any certificate that it presents' },
      ],
    },
    {
      title: 'Sign-in through Onward',
      folded: true,
      fields: [
        {
          key: 'redirectUris',
          kind: 'list',
          spaced: true,
          label: 'Redirect URIs',
          help: 'One at http://127.0.0.1 or http://[::1] takes any port.',
        },
        {
          key: 'refreshTokens.lifetime',
          label: 'Lifetime of refresh tokens',
          placeholder: 'Such as 14d',
          help: 'If left empty, it gets none.',
        },
        {
          key: 'audience',
          kind: 'select',
          label: 'The audience that is the same app',
          placeholder: 'The one with its id',
          options: idsOf('audiences'),
        },
        { key: 'release', kind: 'list', spaced: true, label: 'Claims that it receives', placeholder: "Its audience's" },
        algorithmField('signingAlgorithm', "The tenant's"),
      ],
    },
    {
      title: 'Its names at identity providers',
      folded: true,
      fields: [
        {
          key: 'ssoClientIds',
          kind: 'map',
          label: 'Client id',
          options: idsOf('identityProviders'),
          help: 'The aud of its ID tokens. If left empty, its id here is used.',
        },
        { key: 'samlEntityIds', kind: 'map', label: 'SAML entity id', options: idsOf('identityProviders') },
      ],
    },
  ],
};
