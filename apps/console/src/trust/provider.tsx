import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link, useSearchParams } from 'react-router';
import { api, T } from '../api/client.ts';
import { useNames } from '../api/config.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Answer } from '../api/types.ts';
import { useCan } from '../session/session.tsx';
import { Facts, Page, Panel } from '../ui/page.tsx';
import { Empty, Failure, Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Copyable, count, Status, Tags, Time, words, type Tone } from '../ui/values.tsx';
import { Provisioning } from './provisioning.tsx';

type Provider = Answer<'showProvider'>;
type Stream = NonNullable<Provider['stream']>;
type Protocol = Provider['signals'][number]['protocol'];

const LIST = 'trust/identity-providers';

const PROTOCOLS: Readonly<Record<Protocol, string>> = {
  'backchannel-logout': 'Back-channel logout',
  'saml-logout': 'SAML logout',
  'shared-signals': 'Shared Signals',
  'global-token-revocation': 'Global Token Revocation',
  scim: 'SCIM',
};

const TONES: Readonly<Record<Stream['state'], Tone>> = {
  ok: 'good',
  pending: 'info',
  unverified: 'warn',
  paused: 'bad',
  disabled: 'bad',
  failing: 'bad',
};

/** A provider's cell in the list, which leads to its page. */
export function SignalSummary({ id }: { id: string }): ReactNode {
  const { to, path } = useTenant();
  const list = useRead(['providers'], () => api.GET(`${T}/providers`, { params: { path } }));
  const warnings = list.data?.items.find((each) => each.id === id)?.warnings.length;
  return (
    <span className="row tight">
      {warnings !== undefined && (
        <Status is={warnings > 0 ? count(warnings, 'warning') : 'ok'} tone={warnings > 0 ? 'warn' : 'good'} />
      )}
      <Link to={to(`${LIST}/signals`, { id })} aria-label={`Signals and URLs of ${id}`}>
        Signals and URLs
      </Link>
    </span>
  );
}

export function ProviderScreen(): ReactNode {
  const [{ tenant }, [params]] = [useTenant(), useSearchParams()];
  const id = params.get('id') ?? '';
  const read = (): Promise<{ data?: Provider }> => api.GET(`${T}/providers/{id}`, { params: { path: { tenant, id } } });
  return <Loaded query={useRead(['provider', id], read, 3000)}>{(data) => <ProviderView provider={data} />}</Loaded>;
}

function ProviderView({ provider }: { provider: Provider }): ReactNode {
  const [{ to }, writable] = [useTenant(), useCan('config.write')];
  const { id, name, issuer, enabled, warnings, stream } = provider;
  const settings = to(`${LIST}/edit`, { id });
  const actions = (
    <>
      <Link className="button" to={to('audit', { provider: issuer })}>
        Audit trail
      </Link>
      <Link className="button" to={settings}>
        {writable ? 'Edit' : 'Settings'}
      </Link>
    </>
  );
  return (
    <Page title={name} above={<Link to={to(LIST)}>Identity providers</Link>} actions={actions}>
      <div className="card">
        <Facts wide of={{ State: <Status is={enabled ? 'on' : 'off'} />, Issuer: <code>{issuer}</code> }} />
      </div>
      {warnings.map(({ code, message }) => (
        <p key={code} className="notice warn">
          <strong>Warning:</strong> {message}
        </p>
      ))}
      <LastSignals provider={provider} />
      {provider.scim && <Provisioning id={id} />}
      {stream ? (
        <StreamPanel id={id} stream={stream} />
      ) : (
        <Panel title="Stream of security events">
          <Empty title="Onward keeps no stream here">
            If the provider is a Shared Signals transmitter, <Link to={settings}>have Onward create one</Link>.
          </Empty>
        </Panel>
      )}
      <Urls urls={provider.urls} />
    </Page>
  );
}

function LastSignals({ provider: { signals, issuer } }: { provider: Provider }): ReactNode {
  const { to } = useTenant();
  const rows = Object.entries(PROTOCOLS).flatMap(
    ([protocol, label]): { label: string; kind?: string; lastAt?: string }[] => {
      const came = signals.filter((each) => each.protocol === protocol);
      return came.length > 0 ? came.map((each) => ({ ...each, label })) : [{ label }];
    },
  );
  const rejected = (
    <span className="row tight">
      <Status is="rejected" tone="warn" />
      <Link to={to('audit', { provider: issuer, type: 'signal.rejected' })}>See why</Link>
    </span>
  );
  return (
    <Panel title="Last signals">
      <Table
        label="Last signals"
        rows={rows}
        columns={{
          Protocol: ({ label }) => label,
          Signal: ({ kind }) =>
            kind === 'rejected' ? rejected : kind ? words(kind) : <span className="muted">–</span>,
          'Last came': ({ lastAt }) => (lastAt ? <Time at={lastAt} /> : <span className="muted">Never</span>),
        }}
      />
    </Panel>
  );
}

function StreamPanel({ id, stream }: { id: string; stream: Stream }): ReactNode {
  const [{ tenant, refresh }, writable] = [useTenant(), useCan('config.write')];
  const check = useMutation({
    mutationFn: () => api.POST(`${T}/providers/{id}/stream/check`, { params: { path: { tenant, id } } }),
    onSuccess: refresh,
  });
  const waiting = check.isPending || stream.checking;
  const timeOf = (at: string | null): ReactNode => (at ? <Time at={at} /> : 'Never');
  const action = writable && (
    <button type="button" disabled={waiting} onClick={() => check.mutate()}>
      {waiting ? 'Checking…' : 'Check now'}
    </button>
  );
  return (
    <Panel title="Stream of security events" actions={action}>
      <Failure error={check.error} />
      <Facts
        wide
        of={{
          State: <Status is={stream.state} tone={TONES[stream.state]} />,
          Delivery: stream.delivery === 'push' ? 'Pushed to Onward' : 'Polled by Onward',
          'Last checked': timeOf(stream.checkedAt),
          'Last verified': timeOf(stream.verifiedAt),
          Transmitter: <code>{stream.transmitter}</code>,
          'Stream id': stream.id && <code>{stream.id}</code>,
          Audience: stream.id && <Tags of={stream.audiences} />,
          Events: stream.id && <Tags of={stream.events.map((type) => type.replace(/.*\//, ''))} none="None" />,
        }}
      />
    </Panel>
  );
}

function Urls({ urls }: { urls: Provider['urls'] }): ReactNode {
  const names = useNames();
  const rows = [
    { what: 'Redirect URI', url: urls.redirectUri },
    { what: 'Back-channel logout URL', url: urls.backchannelLogout },
    { what: 'SAML logout URL', url: urls.samlLogout },
    ...urls.samlLogoutByClient.map(({ client, url }) => ({
      what: `SAML logout URL of ${names.of('clients', client)}`,
      url,
    })),
    { what: 'Security events URL', url: urls.securityEvents },
    { what: 'Global Token Revocation URL', url: urls.globalTokenRevocation },
    { what: 'SCIM base URL', url: urls.scim },
    { what: "URL of Onward's keys", url: urls.jwks },
  ];
  return (
    <Panel title="URLs to paste at the provider">
      <Table
        label="URLs to paste at the provider"
        rows={rows}
        columns={{ Setting: ({ what }) => what, URL: ({ what, url }) => <Copyable what={`the ${what}`} text={url} /> }}
      />
    </Panel>
  );
}
