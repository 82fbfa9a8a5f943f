import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api, T } from '../api/client.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Answer, LoggedEvent, Section } from '../api/types.ts';
import { useEvents } from '../audit/events.ts';
import { useNames } from '../config/config.ts';
import { Facts, Panel } from '../ui/page.tsx';
import { Loaded } from '../ui/states.tsx';
import { count, Status, Time } from '../ui/values.tsx';
import { REFRESH_MS } from './overview.tsx';

type Cursor = Answer<'showStreams'>['tree'];

export function useStreams(): UseQueryResult<Answer<'showStreams'>> {
  const { path } = useTenant();
  return useRead(['streams'], () => api.GET(`${T}/streams`, { params: { path } }), 5000);
}

export function Lag({
  of: { state = 'ok', lag, lastError },
}: {
  of: Pick<Cursor, 'lag'> & Partial<Cursor>;
}): ReactNode {
  return (
    <>
      <Status is={state === 'disabled' ? 'off' : state} /> {lag > 0 ? `${count(lag, 'event')} behind` : 'Up to date'}
      {lastError && <div className="muted">{lastError}</div>}
    </>
  );
}

export function Health(): ReactNode {
  const [{ to }, names, streams] = [useTenant(), useNames(), useStreams()];
  const checkpoints = useEvents({ type: ['checkpoint.signed'], limit: 1 }, REFRESH_MS);
  const checkpoint = checkpoints.data?.[0]?.items[0] as LoggedEvent | undefined;
  return (
    <Panel title="Streams" actions={<Link to={to('settings/sinks')}>Sinks</Link>}>
      <Loaded query={streams}>
        {({ relay, audit, sinks, receivers, polls }) => {
          const each = (label: string, section: Section, cursors: typeof sinks): object =>
            Object.fromEntries(
              cursors.map((cursor) => [
                `${label} ${names.of(section, cursor.id)}`,
                <Lag key={cursor.id} of={cursor} />,
              ]),
            );
          return (
            <Facts
              of={{
                'Last checkpoint': checkpoint ? (
                  <>
                    <Time at={checkpoint.time} />, over {count(checkpoint.data.size ?? 0, 'event')}
                  </>
                ) : (
                  <span className="muted">None yet</span>
                ),
                'Kafka relay': relay ? <Lag of={relay} /> : <span className="muted">The server has no Kafka</span>,
                'Audit view': <Lag of={audit} />,
                Sinks: sinks.length === 0 && <span className="muted">None</span>,
                ...each('Sink:', 'sinks', sinks),
                ...each('Notices to', 'audiences', receivers),
                ...each('Signals from', 'identityProviders', polls),
              }}
            />
          );
        }}
      </Loaded>
    </Panel>
  );
}
