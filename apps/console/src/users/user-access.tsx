import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api, T } from '../api/client.ts';
import { useNames } from '../api/config.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Answer } from '../api/types.ts';
import { Panel } from '../ui/page.tsx';
import { SearchTable } from '../ui/search-table.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Tags, Time } from '../ui/values.tsx';

type Access = Answer<'showAccess'>;

const SOURCES: Readonly<Record<Access['groupSource'], string>> = {
  scim: 'They come from SCIM, and are checked at every hop.',
  sign_in: "They come from the user's latest sign-in. A refresh token keeps the groups of the sign-in that gave it.",
  left_out:
    'The provider left them out of the latest token, so policies that ask for groups refuse this user. SCIM can supply them.',
  none: 'They will come from the token of the first sign-in.',
};

export function UserAccess({ user }: { user: Answer<'showUser'> }): ReactNode {
  const { tenant } = useTenant();
  const access = useRead(['access', user.id], () =>
    api.GET(`${T}/users/{user}/access`, { params: { path: { tenant, user: user.id } } }),
  );
  return (
    <>
      <Panel title="Groups">
        <Loaded query={access}>{(data) => <Groups access={data} />}</Loaded>
      </Panel>
      {access.data?.reach && (
        <Panel title="Can reach">
          <Reach reach={access.data.reach} user={user} />
        </Panel>
      )}
    </>
  );
}

function Groups({ access: { groupSource, groups, scim, role } }: { access: Access }): ReactNode {
  return (
    <>
      {scim === null && (
        <p className="notice warn">
          The provider has not provisioned this user, so it cannot deactivate them. Assign them to Onward there, and
          check that the SCIM attribute which names users holds their upstream subject.
        </p>
      )}
      <p className="muted">
        {SOURCES[groupSource]} {role && `They give the console role ${role}.`}{' '}
        {scim && (
          <>
            SCIM has this user as <code>{scim.userName}</code>, {scim.active ? 'active' : 'inactive'}, last changed{' '}
            <Time at={scim.lastModified} />.
          </>
        )}
      </p>
      <SearchTable
        label="Groups"
        pageSize={10}
        textOf={({ name, externalId }) => [name, externalId].join(' ')}
        rows={groups}
        empty={<Empty title="No groups">Only policies that ask for no group cover this user.</Empty>}
        columns={{
          Group: ({ name }) => name,
          'External id': groups.some(({ externalId }) => externalId) && (({ externalId }) => <code>{externalId}</code>),
        }}
      />
    </>
  );
}

function Reach({ reach, user }: { reach: NonNullable<Access['reach']>; user: Answer<'showUser'> }): ReactNode {
  const [{ to }, names] = [useTenant(), useNames()];
  const rows = reach.flatMap(({ targets, ...policy }) => targets.map((target) => ({ ...policy, ...target })));
  return (
    <SearchTable
      label="Can reach"
      pageSize={10}
      textOf={(row) =>
        [names.of('audiences', row.audience), row.resource, row.policy, ...row.scopes, ...row.actors].join(' ')
      }
      rows={rows}
      empty={
        <Empty title="Nothing">
          {user.disabled ? (
            'A disabled user gets no grant.'
          ) : (
            <>
              No <Link to={to('policies')}>policy</Link> covers this user, or their provider is disabled.
            </>
          )}
        </Empty>
      }
      columns={{
        Audience: ({ audience, resource }) => (
          <>
            {names.of('audiences', audience)} <span className="muted">{resource}</span>
          </>
        ),
        Scopes: ({ scopes }) => <code>{scopes.join(' ')}</code>,
        Actors: ({ actors }) => <Tags of={actors.map((id) => names.of('clients', id) ?? id)} />,
        Policy: ({ policy }) => (
          <Link to={to('policies/list/edit', { id: policy })}>{names.of('policies', policy)}</Link>
        ),
        Through: ({ through }) => <Tags of={through} none="Any user" />,
      }}
    />
  );
}
