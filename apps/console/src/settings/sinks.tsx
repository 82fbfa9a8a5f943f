import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, body, T } from '../api/client.ts';
import { useStreams } from '../api/streams.ts';
import { useTenant } from '../api/tenant.ts';
import type { SectionKind } from '../config/section-kind.ts';
import { randomSecret } from '../config/shared-fields.ts';
import type { Surroundings } from '../form/field.ts';
import { useCan } from '../session/session.tsx';
import { Lag } from '../ui/lag.tsx';
import { Status } from '../ui/values.tsx';

function Delivery({ id }: { id: string }): ReactNode {
  const [{ tenant, refresh }, streams, writable] = [useTenant(), useStreams(), useCan('config.write')];
  const test = useMutation({
    mutationFn: () => body(api.POST(`${T}/sinks/{id}/test`, { params: { path: { tenant, id } } })),
    onSuccess: refresh,
  });
  const cursor = streams.data?.sinks.find((sink) => sink.id === id);
  const failure = test.error?.message ?? test.data?.error;
  return (
    <div className="stack">
      <div>{cursor ? <Lag of={cursor} /> : <span className="muted">{streams.error ? 'Unknown' : '…'}</span>}</div>
      {writable && (
        <div className="row" aria-live="polite">
          <button type="button" className="small" disabled={test.isPending} onClick={() => test.mutate()}>
            Send a test event
          </button>
          {(failure ?? test.data) && (
            <span>
              <Status is={failure ? 'failed' : 'delivered'} tone={failure ? 'bad' : 'good'} /> {failure}
            </span>
          )}
        </div>
      )}
    </div>
  );
}

const ofType =
  (type: string) =>
  ({ value }: Surroundings): boolean =>
    value.type === type;

const TYPES = { webhook: 'Signed webhook', 'splunk-hec': 'Splunk HEC' };

export const sinks: SectionKind<'sinks'> = {
  title: 'Sinks',
  noun: 'sink',
  path: 'settings/sinks',
  purpose: 'A sink is sent every event as OCSF. One that is down loses nothing, and catches up.',
  switchable: true,
  columns: {
    Destination: ({ type, url }) => (
      <>
        {TYPES[type]}
        <div>
          <code>{url}</code>
        </div>
      </>
    ),
    Delivery: ({ id }) => <Delivery id={id} />,
  },
  groups: [
    {
      title: 'Destination',
      fields: [
        {
          key: 'type',
          kind: 'select',
          label: 'Type',
          required: true,
          options: () => Object.entries(TYPES),
          resets: ['token', 'index', 'sourcetype', 'secret'],
        },
        { key: 'url', label: 'URL', required: true, placeholder: 'https://' },
        {
          key: 'secret',
          kind: 'secret',
          label: 'Signing secret',
          generate: () => `whsec_${randomSecret()}`,
          when: ofType('webhook'),
        },
        { key: 'token', kind: 'secret', label: 'HEC token', when: ofType('splunk-hec') },
        { key: 'index', label: 'Index', when: ofType('splunk-hec') },
        { key: 'sourcetype', label: 'Source type', when: ofType('splunk-hec') },
        {
          key: 'start',
          kind: 'select',
          label: 'A new sink starts',
          placeholder: 'At the first event',
          options: () => [['now', 'Now']],
        },
        { key: 'batchSize', kind: 'number', label: 'Most events in a request', placeholder: '100' },
      ],
    },
  ],
};
