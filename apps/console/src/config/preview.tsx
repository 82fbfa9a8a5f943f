import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { useConfig, useNames } from '../api/config.ts';
import { useTenant } from '../api/tenant.ts';
import type { Applied } from '../api/types.ts';
import { SearchTable } from '../ui/search-table.tsx';
import { Empty } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Code, count, Status, Time } from '../ui/values.tsx';

export function summarise(changes: Applied['changes']): string {
  const named = changes
    .slice(0, 3)
    .map(({ action, path }) => `${action} ${path}`)
    .join(', ');
  return (changes.length > 3 ? `${named} and ${changes.length - 3} more` : named) || 'an empty config';
}

export function Diffs({ diffs }: { diffs: NonNullable<Applied['diffs']> }): ReactNode {
  return diffs.map(({ action, path, lines }) => (
    <div key={action + path} className="diff">
      <div>
        <span className="muted">{action}</span> <code>{path}</code>
      </div>
      <Code label={`The change to ${path}`}>
        {lines.map((line, index) => (
          <span
            key={index}
            className={{ '+': 'added', '-': 'removed' }[line.charAt(0)]}
          >{`${line.charAt(0)} ${line.slice(1)}\n`}</span>
        ))}
      </Code>
    </div>
  ));
}

export function Preview({ applied: { changes, warnings, diffs = [], impact } }: { applied: Applied }): ReactNode {
  if (changes.length === 0) return <Empty title="Nothing would change">The config is like this already.</Empty>;
  const unshown = changes.filter(({ path }) => !diffs.some((diff) => diff.path === path));
  return (
    <>
      {impact?.locksOut && (
        <p className="notice bad" role="alert">
          You would lose the admin role. Only another admin or the operator could undo this.
        </p>
      )}
      {warnings.map((warning) => (
        <p key={warning} className="notice warn">
          {warning}
        </p>
      ))}
      {impact && <Unjudged paths={impact.unjudged} />}
      {impact && <Impact {...impact} />}
      <h3>Changes</h3>
      <Diffs diffs={diffs} />
      {unshown.length > 0 && <p>Not shown: {summarise(unshown)}.</p>}
    </>
  );
}

function Unjudged({ paths }: { paths: readonly string[] }): ReactNode {
  const { admins } = useConfig().config;
  if (paths.length === 0) return null;
  return (
    <p className="notice warn">
      <strong>This changes how tokens are checked, made or limited, and the counts below can miss that.</strong> A wrong
      value stops real requests: <code>{paths.join(', ')}</code>.{' '}
      {admins &&
        paths.some((path) => path.startsWith(`identityProviders.${admins.provider}.`)) &&
        'It can also lock admins out, so try a sign-in in another browser before you sign out.'}
    </p>
  );
}

function Impact({ chains, exchanges, usersReplaced }: NonNullable<Applied['impact']>): ReactNode {
  const [{ to }, names] = [useTenant(), useNames()];
  return (
    <>
      <div className={`notice stack ${chains.affected + exchanges.reversed > 0 ? 'warn' : ''}`}>
        <span>
          <strong>
            {chains.affected.toLocaleString()} of {!chains.complete && 'the newest '}
            {count(chains.examined, 'live chain')}
          </strong>{' '}
          would lose a target.
        </span>
        {chains.withdrawn > 0 && (
          <span>
            <strong>{count(chains.withdrawn, 'live chain')}</strong> of the handle profile would end for good, even if
            the change is undone.
          </span>
        )}
        {usersReplaced.map(({ issuer, liveChains }) => (
          <span key={issuer}>
            <strong>{count(liveChains, 'live chain')}</strong> of the users of <code>{issuer}</code> would be revoked.
          </span>
        ))}
        <span>
          <strong>
            {exchanges.reversed.toLocaleString()} of {count(exchanges.examined, 'recent exchange')}
          </strong>{' '}
          would have gone another way.
        </span>
      </div>
      <SearchTable
        pageSize={10}
        textOf={({ actor, audience }) => [actor, names.of('clients', actor), names.of('audiences', audience)].join(' ')}
        label="Targets that live chains would lose"
        rows={chains.losses}
        columns={{
          Chains: ({ count, chainIds: [first] }) => (
            <span className="unbroken">
              {count.toLocaleString()}{' '}
              {first && (
                <Link to={to(`chains/${first}`)} target="_blank">
                  (see one)
                </Link>
              )}
            </span>
          ),
          Actor: ({ actor }) => names.of('clients', actor),
          'Would lose': ({ audience }) => names.of('audiences', audience),
          Because: ({ sentence }) => sentence,
        }}
      />
      {exchanges.items.length > 0 && (
        <details>
          <summary>The newest of those exchanges</summary>
          <Table
            label="Exchanges that would have gone another way"
            rows={exchanges.items}
            columns={{
              Time: ({ time }) => <Time at={time} />,
              Exchange: ({ client, audience }) => `${names.of('clients', client)} → ${names.of('audiences', audience)}`,
              'Would be': ({ becomes }) => <Status is={becomes} />,
              Because: ({ sentence }) => names.within(sentence),
            }}
          />
        </details>
      )}
    </>
  );
}
