import { targetFields } from '../config/shared-fields.ts';
import { idsOf, type Field, type Surroundings } from '../form/field.ts';

const hasHandles = ({ config }: Surroundings): boolean =>
  config.policies?.some(({ chain }) => chain?.profile === 'handle') ?? false;

export const QUESTION_FIELDS: readonly Field[] = [
  { key: 'client', kind: 'select', label: 'Client that starts the chain', required: true, options: idsOf('clients') },
  { key: 'groups', kind: 'list', label: "The user's groups" },
  {
    key: 'actor',
    kind: 'select',
    label: 'Actor that continues it',
    placeholder: 'None: the first hop',
    options: idsOf('clients'),
  },
  ...targetFields(false, 'If you choose none, it asks for all that are allowed.'),
];

export const CIRCUMSTANCE_FIELDS: readonly Field[] = [
  {
    key: 'authority',
    kind: 'select',
    label: 'Chain Authority',
    placeholder: 'Any',
    options: idsOf('chainAuthorities'),
  },
  {
    key: 'from',
    kind: 'select',
    label: 'Audience of the hop that is continued',
    placeholder: 'Any',
    options: idsOf('audiences'),
    when: hasHandles,
  },
  { key: 'depth', kind: 'number', label: 'Actors in the lineage', placeholder: 'The fewest' },
  {
    key: 'provider',
    kind: 'select',
    label: 'Identity provider',
    placeholder: 'The first',
    options: idsOf('identityProviders'),
  },
  {
    key: 'authentication.age',
    label: 'Signed in this long ago',
    placeholder: 'Such as 13h',
    help: 'With this and the next two empty, the sign-in is as the policy requires.',
  },
  { key: 'authentication.amr', kind: 'list', spaced: true, label: 'Methods (amr)' },
  { key: 'authentication.acr', label: 'Class (acr)' },
  { key: 'authorizationDetails', kind: 'json', label: 'Authorization details' },
  {
    key: 'authorizationServer',
    kind: 'select',
    label: 'The client holds an access token of',
    options: idsOf('authorizationServers'),
    when: ({ config }) => Boolean(config.authorizationServers?.length),
  },
  {
    key: 'tokenScopes',
    kind: 'list',
    spaced: true,
    label: "That token's scopes",
    when: ({ value }) => Boolean(value.authorizationServer),
  },
  { key: 'bound', kind: 'switch', usual: true, label: 'The first request proves a key' },
  {
    key: 'anchored',
    kind: 'switch',
    usual: true,
    label: "The first request's token names a session",
    when: hasHandles,
  },
];
