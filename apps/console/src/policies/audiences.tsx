import type { SectionKind } from '../config/section-kind.ts';
import { algorithmField } from '../config/shared-fields.ts';
import { idsOf, valueAt, type Field, type Surroundings } from '../form/field.ts';
import type { Option } from '../ui/option.ts';
import { Tags } from '../ui/values.tsx';

const MODES: readonly Option[] = [
  ['claim', "A claim of the user's provider"],
  ['directory', 'An imported mapping'],
];

function subjectFields(key: string, label: string, unset: string, options: readonly Option[]): Field[] {
  const inMode =
    (mode: string) =>
    ({ value }: Surroundings) =>
      valueAt(value, `${key}.mode`) === mode;
  return [
    { key: `${key}.mode`, kind: 'select', label, placeholder: unset, options: () => options, resets: [key] },
    {
      key: `${key}.sector`,
      label: 'Sector',
      placeholder: "The audience's issuer",
      when: inMode('pairwise'),
      help: 'Audiences with one sector share subjects.',
    },
    {
      key: `${key}.claim`,
      label: 'Claim',
      required: true,
      when: inMode('claim'),
      help: 'Choose one that users cannot edit, and that is never reassigned.',
    },
    {
      key: `${key}.providers`,
      kind: 'pick',
      label: 'Providers that share these names',
      options: idsOf('identityProviders'),
      when: inMode('claim'),
      help: 'If you choose none, a value belongs to the first provider that uses it.',
    },
  ];
}

export const audiences: SectionKind<'audiences'> = {
  title: 'Audiences',
  noun: 'audience',
  path: 'audiences',
  details: 'Details',
  purpose:
    "An audience is an app's authorization server. It receives grants, and knows each user by a name of its own.",
  tracked: true,
  columns: {
    Issuer: ({ issuer }) => <code>{issuer}</code>,
    Subject: ({ subject }) =>
      subject?.mode === 'claim' ? `The claim ${subject.claim}` : subject?.mode === 'directory' ? 'Mapped' : 'Pairwise',
    Scopes: ({ resources = [] }) => <Tags of={[...new Set(resources.flatMap(({ scopes = [] }) => scopes))]} />,
  },
  groups: [
    {
      title: 'Issuer and subject',
      fields: [
        { key: 'issuer', label: 'Issuer', required: true, placeholder: 'https://', help: 'The aud of its grants.' },
        { key: 'release', kind: 'list', spaced: true, label: 'Claims that it receives', placeholder: 'None' },
        ...subjectFields('subject', 'It knows the user by', 'A pairwise subject', [
          ['pairwise', 'A pairwise subject, by sector'],
          ...MODES,
        ]),
      ],
    },
    {
      title: 'Resources',
      fields: [
        {
          key: 'resources',
          kind: 'rows',
          label: 'Resources',
          noun: 'Resource',
          fields: [
            { key: 'uri', label: 'URI', required: true, placeholder: 'https://' },
            {
              key: 'scopes',
              kind: 'list',
              spaced: true,
              label: 'Scopes',
              placeholder: 'Spaces or commas between them',
            },
          ],
        },
      ],
    },
    {
      title: 'Revocation notices',
      folded: true,
      fields: [
        {
          key: 'receiver',
          kind: 'optional',
          label: 'Tell it when a chain is revoked',
          fields: [
            { key: 'url', label: 'Receiver URL', required: true },
            { key: 'token', kind: 'secret', removable: true, label: 'Bearer token' },
          ],
        },
        {
          key: 'streamsManagedBy',
          kind: 'pick',
          label: 'Its Shared Signals streams are managed by',
          options: idsOf('clients'),
          help: "These clients create their own streams, and hear of this audience's revocations. Taking one off deletes its streams.",
        },
      ],
    },
    {
      title: 'SAML NameID',
      folded: true,
      fields: [
        {
          key: 'subId',
          kind: 'optional',
          label: 'It knows users by the NameID of its own SAML sign-in',
          fields: [
            {
              key: 'issuer',
              label: 'SAML issuer',
              required: true,
              help: "The provider's entity id, as this app knows it.",
            },
            ...subjectFields('nameId', 'The NameID is', 'Choose one', MODES),
            { key: 'nameIdFormat', label: 'NameID format', help: 'Any but the transient one.' },
            { key: 'nameQualifier', label: 'NameQualifier' },
            { key: 'spNameQualifier', label: 'SPNameQualifier' },
          ],
        },
      ],
    },
    {
      title: 'Its grants',
      folded: true,
      fields: [
        {
          key: 'clientIds',
          kind: 'map',
          label: 'Its id for each client',
          options: idsOf('clients'),
          help: "If left empty, the client's id here is used.",
        },
        {
          key: 'resolvedBy',
          kind: 'pick',
          label: 'Resolved at the target by',
          options: idsOf('clients'),
          help: 'If any is chosen, callers get opaque references in place of ID-JAGs.',
        },
        { key: 'tenant', kind: 'json', label: 'The tenant claim', placeholder: 'true, or "a text"' },
        { key: 'audTenant', label: 'The aud_tenant claim' },
        ...subjectFields('audSub', 'The aud_sub claim', 'None', MODES),
        algorithmField('signingAlgorithm', "The tenant's"),
        { key: 'senderConstrained', kind: 'switch', label: 'Refuse callers that prove no key' },
      ],
    },
  ],
};
