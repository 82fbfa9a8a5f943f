import type { ReactNode } from 'react';
import { Link, useNavigate, useParams } from 'react-router';
import { api, T } from '../api/client.ts';
import { useNames } from '../api/config.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Answer } from '../api/types.ts';
import { ChainTable } from '../chains/chain-list.tsx';
import { RevokeMatching } from '../chains/revoke-matching.tsx';
import { useCan, useSession } from '../session/session.tsx';
import { Confirm } from '../ui/confirm.tsx';
import { Facts, Page, Panel } from '../ui/page.tsx';
import { SearchTable } from '../ui/search-table.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { count, nameOfUser, Status, Tags, Time } from '../ui/values.tsx';
import { UserAccess } from './user-access.tsx';

export function UserScreen(): ReactNode {
  const [{ tenant }, { id = '' }] = [useTenant(), useParams()];
  const user = useRead(['user', id], () => api.GET(`${T}/users/{user}`, { params: { path: { tenant, user: id } } }));
  return <Loaded query={user}>{(data) => <UserView user={data} />}</Loaded>;
}

function UserView({ user }: { user: Answer<'showUser'> }): ReactNode {
  const [{ tenant, to }, names] = [useTenant(), useNames()];
  const sessions = useRead(['sessions', user.id], () =>
    api.GET(`${T}/users/{user}/sessions`, { params: { path: { tenant, user: user.id } } }),
  );
  return (
    <Page title={nameOfUser(user)} above={<Link to={to('users')}>Users</Link>} actions={<Actions user={user} />}>
      <div className="card">
        <Facts
          wide
          of={{
            State: (
              <>
                <Status is={user.disabled ? 'disabled' : 'enabled'} />{' '}
                {user.disabledBy && `by ${user.disabledBy === 'admin' ? 'an admin' : 'the provider'}`}
              </>
            ),
            Name: user.name,
            Provider: names.of('identityProviders', user.issuer),
            'Upstream subject': <code>{user.upstreamId}</code>,
            'Id in events': <code>{user.id}</code>,
            'Live chains': user.liveChains,
          }}
        />
      </div>
      <UserAccess user={user} />
      <Panel title="Sessions">
        <Loaded query={sessions}>
          {({ items }) => (
            <Table
              label="Sessions"
              rows={items}
              empty={
                <Empty title="No sessions">
                  One shows once the user signs in at a provider that names its sessions, and an app asks for a grant.
                </Empty>
              }
              columns={{
                Session: ({ session }) => (
                  <Link to={to('chains', { session })}>
                    <code className="whole">{session.slice(0, 10)}</code>
                  </Link>
                ),
                State: ({ ended }) => <Status is={ended ? 'ended' : 'not_ended'} tone={ended ? 'plain' : 'good'} />,
                Apps: ({ clients }) => <Tags of={clients.map((id) => names.of('clients', id) ?? id)} />,
                'Live chains': ({ liveChains }) => liveChains,
                'Last seen': ({ lastSeenAt }) => <Time at={lastSeenAt} />,
                _Actions: ({ session, ended }) =>
                  !ended && <RevokeMatching label="End session" selector={{ session }} />,
              }}
            />
          )}
        </Loaded>
      </Panel>
      <Panel title="Names at audiences">
        <SearchTable
          pageSize={10}
          textOf={({ audience, subject }) => [audience, names.of('audiences', audience), subject].join(' ')}
          label="Names at audiences"
          rows={user.subjects}
          empty={
            <Empty title="No grant has named this user yet">
              Imported names are under <Link to={to('users/mappings')}>Subject mappings</Link>.
            </Empty>
          }
          columns={{
            Audience: ({ audience }) => names.of('audiences', audience),
            Subject: ({ subject }) => <code>{subject}</code>,
          }}
        />
      </Panel>
      <Panel title="Chains">
        <ChainTable
          query={{ user: user.id, limit: 10 }}
          empty={
            <Empty title="No chains">
              The <Link to={to('audit', { user: user.id })}>audit trail</Link> shows any refusals.
            </Empty>
          }
        />
      </Panel>
    </Page>
  );
}

function Actions({ user }: { user: Answer<'showUser'> }): ReactNode {
  const [{ tenant, to }, navigate, writable, { principal }] = [
    useTenant(),
    useNavigate(),
    useCan('users.write'),
    useSession(),
  ];
  const params = { path: { tenant, user: user.id } };
  const chains = <strong>{count(user.liveChains, 'live chain')}</strong>;
  const own = principal.id === user.id && (
    <p className="notice warn">This is your own account, so you will be signed out.</p>
  );
  return (
    <>
      <Link className="button" to={to('audit', { user: user.email ?? user.id })}>
        Audit trail
      </Link>
      <RevokeMatching label="End all sessions" selector={{ user: user.id }}>
        {own}
      </RevokeMatching>
      {writable && user.disabled && (
        <Confirm
          harmless
          withReason
          label="Enable"
          title="Enable this user?"
          act={(reason) => api.POST(`${T}/users/{user}/enable`, { params, body: { reason } })}
        >
          <p>They can sign in afresh. Their old sessions and chains stay ended.</p>
        </Confirm>
      )}
      {writable && user.disabledBy !== 'admin' && (
        <Confirm
          withReason
          label="Disable"
          title="Disable this user?"
          act={(reason) => api.POST(`${T}/users/{user}/disable`, { params, body: { reason } })}
        >
          <p>This revokes {chains}, ends every session, and refuses the user until an admin enables them.</p>
          {own}
        </Confirm>
      )}
      {writable && (
        <Confirm
          label="Erase"
          title="Erase this user?"
          act={() => api.DELETE(`${T}/users/{user}`, { params }).then(() => navigate(to('users')))}
        >
          <p>
            This revokes {chains}, and removes the names, claims, SCIM record and subject mappings of{' '}
            <strong>{nameOfUser(user)}</strong>. It cannot be undone.
          </p>
          <p className="muted">
            Their events stay, under an id that no longer leads to anyone. If they sign in again they are a new user,
            with new pairwise subjects.
          </p>
          {own}
        </Confirm>
      )}
    </>
  );
}
