import type { ReactNode } from 'react';
import { Link, useSearchParams } from 'react-router';
import { api, T } from '../api/client.ts';
import { useNames } from '../api/config.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Answer } from '../api/types.ts';
import { Draft } from '../drafts/draft.tsx';
import { useFilters } from '../ui/filters.tsx';
import { Lead, Page, Panel } from '../ui/page.tsx';
import { SearchTable } from '../ui/search-table.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { count, Status, Tags, Time } from '../ui/values.tsx';
import { EntryLink } from './entry-link.tsx';

type Target = Answer<'showPolicyUse'>['targets'][number];

const PERIODS = [7, 30, 90, 365];
const TONES = { used: 'good', unused: 'warn', unproven: 'plain' } as const;

/** One row for each scope, and one for a target that has none. */
const rowsOf = (targets: readonly Target[]): (Omit<Target, 'scopes'> & { scope?: string })[] =>
  targets.flatMap(({ scopes, ...target }) =>
    scopes.length > 0 ? scopes.map((scope) => ({ ...target, lastUsedAt: undefined, ...scope })) : target,
  );

/** What a policy has granted lately, and a draft without the rest. */
export function PolicyUse(): ReactNode {
  const [[params], { set }, { tenant, to }, names] = [useSearchParams(), useFilters({}), useTenant(), useNames()];
  const [id, days, unproven] = [params.get('id') ?? '', Number(params.get('days')) || 30, params.has('unproven')];
  const use = useRead(['policy-use', id, days, unproven], () =>
    api.GET(`${T}/policies/{id}/use`, {
      params: { path: { tenant, id }, query: { days, unproven: String(unproven) } },
    }),
  );
  const [name, period] = [names.of('policies', id) || 'Policies', count(days, 'day')];
  const above = (
    <>
      <Link to={to('policies/list')}>Policies</Link> / <code>{id}</code>
    </>
  );
  const actions = (
    <>
      <select aria-label="Period" value={days} onChange={({ target }) => set('days', target.value)}>
        {[...new Set([...PERIODS, days])].map((each) => (
          <option key={each} value={each}>
            The last {count(each, 'day')}
          </option>
        ))}
      </select>
      <Link className="button" to={to('audit', { policy: id })}>
        All its events
      </Link>
      <Link className="button" to={to('policies/list/edit', { id })}>
        Open the policy
      </Link>
    </>
  );
  return (
    <Page title={`Usage of ${name}`} above={above} actions={actions}>
      <Lead>
        A scope is used if this policy has put it in a grant within {period}. It is unproven if there is no such grant,
        but it has not been watched for that long.
      </Lead>
      <Loaded query={use}>
        {({ targets, notes, draft }) => {
          const rows = rowsOf(targets);
          return (
            <>
              {notes.length > 0 && (
                <p className="notice warn">
                  <strong>The history is shorter than {period}.</strong> {notes.join(' ')}
                </p>
              )}
              <SearchTable
                label="Targets and scopes"
                rows={rows}
                textOf={({ audience, resource, scope, state }) =>
                  [names.of('audiences', audience), audience, resource, scope, state].join(' ')
                }
                sortBy={{ Use: ({ state }) => state, 'Last granted': ({ lastUsedAt = '' }) => lastUsedAt }}
                pageSize={15}
                empty={<Empty title="The policy has no target">Open the policy to add one.</Empty>}
                columns={{
                  Audience: ({ audience }) => <EntryLink section="audiences" id={audience} />,
                  Resource: ({ resource }) => <code>{resource}</code>,
                  Actors: ({ actors }) => <Tags of={actors.map((actor) => names.of('clients', actor) ?? actor)} />,
                  Scope: ({ scope }) => <Tags of={scope ? [scope] : []} />,
                  Use: ({ state }) => <Status is={state} tone={TONES[state]} />,
                  'Last granted': ({ lastUsedAt, watchedSince }) =>
                    lastUsedAt ? (
                      <Time at={lastUsedAt} />
                    ) : (
                      <span className="muted">
                        No grant known. Watched since <Time at={watchedSince} />
                      </span>
                    ),
                }}
              />
              <Panel title="Remove what is unused">
                {rows.some(({ state }) => state === 'unproven') && (
                  <label className="check">
                    <input
                      type="checkbox"
                      checked={unproven}
                      onChange={() => set('unproven', unproven ? '' : 'true')}
                    />
                    Also remove what is unproven
                  </label>
                )}
                {draft ? (
                  <Draft title={`Remove what is unused from ${name}`} draft={draft} />
                ) : (
                  <p className="muted">Nothing is known to have been unused for {period}, so there is no draft.</p>
                )}
              </Panel>
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
