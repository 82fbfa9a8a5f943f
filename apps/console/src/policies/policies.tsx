import type { ReactNode } from 'react';
import { useConfig, useNames } from '../api/config.ts';
import type { Entry } from '../api/types.ts';
import type { SectionKind } from '../config/section-kind.ts';
import { AUTHENTICATION_FIELDS, lacksScope, targetFields } from '../config/shared-fields.ts';
import { among, idsOf, type Surroundings } from '../form/field.ts';
import { count, Status, Tags } from '../ui/values.tsx';

const byHandle = ({ value }: Surroundings): boolean => value.profile === 'handle';

function Reach({ policy: { targets = [] } }: { policy: Entry<'policies'> }): ReactNode {
  const [{ config }, names] = [useConfig(), useNames()];
  const empty = targets.filter((value) => lacksScope({ config, value })).length;
  return (
    <>
      <Tags
        of={[...new Set(targets.map(({ audience }) => names.of('audiences', audience) ?? audience))]}
        none="Nothing"
      />{' '}
      {empty > 0 && <Status is={`${count(empty, 'target')} with no scope`} tone="warn" />}
    </>
  );
}

export const policies: SectionKind<'policies'> = {
  title: 'Policies',
  noun: 'policy',
  path: 'policies/list',
  details: 'Usage',
  purpose:
    "The first policy that covers the client, the user and the target governs an exchange. Its target entries become the chain's envelope.",
  tracked: true,
  ordered: true,
  initial: { chain: { maxDepth: 4, lifetime: '1h' } },
  columns: {
    'Started by': ({ clients }, names) => (
      <Tags of={clients?.map((id) => names.of('clients', id) ?? id)} none="Nobody" />
    ),
    For: ({ groups }) => <Tags of={groups} none={groups ? 'Nobody' : 'Every user'} />,
    Reaches: (policy) => <Reach policy={policy} />,
    Chain: ({ chain }) =>
      chain ? (
        `Depth ${chain.maxDepth}, ${chain.lifetime}${chain.profile === 'handle' ? ', by handle' : ''}`
      ) : (
        <span className="muted">One hop</span>
      ),
  },
  groups: [
    {
      title: 'Who',
      fields: [
        { key: 'clients', kind: 'pick', label: 'Clients that may start a chain', options: idsOf('clients') },
        {
          key: 'groups',
          kind: 'list',
          label: 'Groups',
          help: 'The user needs any one of these. With none, every user is covered.',
        },
      ],
    },
    {
      title: 'Target entries',
      fields: [
        {
          key: 'targets',
          kind: 'rows',
          label: 'Target entries',
          noun: 'Target',
          help: 'The most that any hop can get. A live chain keeps the entries that it started with, and loses what is taken away here.',
          fields: [
            ...targetFields(true),
            {
              key: 'actors',
              kind: 'pick',
              label: 'Actors',
              options: idsOf('clients'),
              help: "If you choose none, the policy's clients are the actors.",
            },
            {
              key: 'authorizationDetails',
              kind: 'json',
              label: 'Authorization details',
              placeholder: '[{ "type": "payment" }]',
            },
            {
              key: 'scopeMap',
              kind: 'json',
              label: 'Scope map, for access tokens',
              placeholder: '{ "held.scope": ["given.scope"] }',
              when: ({ config }) => Boolean(config.authorizationServers?.length),
            },
          ],
        },
      ],
    },
    {
      title: 'Chain',
      fields: [
        {
          key: 'chain',
          kind: 'optional',
          label: 'Actors may continue the chain',
          initial: { maxDepth: 4, lifetime: '1h' },
          fields: [
            {
              key: 'profile',
              kind: 'select',
              label: 'Profile',
              placeholder: 'The default: chain-id',
              options: among('chain-id', 'handle'),
              resets: ['maxFanOut', 'maxRate'],
              help: 'With handle, a workload needs no actor token, and one hop can be revoked. A live chain keeps its profile.',
            },
            { key: 'maxDepth', kind: 'number', label: 'Most actors in a lineage', required: true },
            { key: 'lifetime', label: 'Lifetime', required: true, help: 'Such as 15m, 8h or 30d.' },
            { key: 'maxHops', kind: 'number', label: 'Most hops', placeholder: '1000' },
            {
              key: 'maxFanOut',
              kind: 'number',
              label: 'Most hops from one hop',
              placeholder: 'No limit',
              when: byHandle,
            },
            {
              key: 'maxRate.count',
              kind: 'number',
              label: 'Most hops in a window',
              placeholder: 'No limit',
              when: byHandle,
            },
            { key: 'maxRate.window', label: 'That window', placeholder: 'Such as 1m', when: byHandle },
          ],
        },
        { key: 'survivesLogout', kind: 'switch', label: 'A chain rooted in a refresh token goes on after a logout' },
      ],
    },
    { title: 'Required sign-in', folded: true, fields: AUTHENTICATION_FIELDS },
    {
      title: 'Access token chaining',
      folded: true,
      fields: [
        {
          key: 'accessTokens',
          kind: 'optional',
          label: 'This policy governs exchanges of access tokens, and no others',
          fields: [
            { key: 'from', kind: 'pick', label: 'First token from', options: idsOf('authorizationServers') },
            { key: 'lifetime', label: 'Lifetime of a token', placeholder: '5m' },
            { key: 'extendExpiry', kind: 'switch', label: 'A token may outlive the one that it was exchanged for' },
          ],
        },
      ],
    },
  ],
};
