import { useMutation } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { Link, useSearchParams } from 'react-router';
import { api, Problem, T } from '../api/client.ts';
import { useConfig, useNames } from '../api/config.ts';
import { usePages, useTenant } from '../api/tenant.ts';
import type { Sent } from '../api/types.ts';
import { idsOf, type Field, type Value } from '../form/field.ts';
import { faultsOf, faultsUnder } from '../form/faults.ts';
import { SentFields } from '../form/sent-fields.tsx';
import { useCan } from '../session/session.tsx';
import { Confirm } from '../ui/confirm.tsx';
import { Opener } from '../ui/dialog.tsx';
import { Chips, SearchBox, useFilters } from '../ui/filters.tsx';
import { Form, Lead } from '../ui/page.tsx';
import { Picker } from '../ui/picker.tsx';
import { Empty } from '../ui/states.tsx';
import { PagedTable } from '../ui/table.tsx';
import { ImportCsv } from './import-csv.tsx';

const LABELS = { name: 'Name' };

export function Mappings(): ReactNode {
  const [{ config }, { to }, [params, setParams]] = [useConfig(), useTenant(), useSearchParams()];
  const mapped =
    config.audiences?.filter(({ subject, audSub, subId }) =>
      [subject, audSub, subId?.nameId].some((rule) => rule?.mode === 'directory'),
    ) ?? [];
  const audience = mapped.find(({ id }) => id === params.get('audience')) ?? mapped[0];
  if (!audience)
    return (
      <Empty title="No audience takes its subjects from a mapping">
        For an app with user ids of its own, choose “An imported mapping” in its{' '}
        <Link to={to('audiences')}>audience</Link>.
      </Empty>
    );
  return (
    <AudienceMappings key={audience.id} audience={audience.id}>
      <Picker
        aria-label="Audience"
        options={mapped.map(({ id, name = id }) => [id, name])}
        value={audience.id}
        onChange={(id) => id && setParams({ audience: id })}
      />
    </AudienceMappings>
  );
}

function AudienceMappings({ audience, children }: { audience: string; children: ReactNode }): ReactNode {
  const [{ tenant }, names, writable] = [useTenant(), useNames(), useCan('users.write')];
  const [path, filters] = [{ tenant, audience }, useFilters(LABELS)];
  const name = filters.values.name?.[0];
  const mappings = usePages(['mappings', audience, name], (cursor) =>
    api.GET(`${T}/audiences/{audience}/subjects`, { params: { path, query: { q: name, cursor } } }),
  );
  const patch = (mapping: Sent<'mapSubjects'>['mappings'][number]): Promise<unknown> =>
    api.PATCH(`${T}/audiences/{audience}/subjects`, { params: { path }, body: { mappings: [mapping] } });
  const actions = (
    <>
      {children}
      <a
        className="button"
        download={`${audience}-subjects.csv`}
        href={`/api/v1/tenants/${tenant}/audiences/${encodeURIComponent(audience)}/subjects/export`}
      >
        Export CSV
      </a>
      {writable && <Opener label="Add mapping">{(close) => <AddMapping patch={patch} close={close} />}</Opener>}
      {writable && (
        <Opener label="Import CSV" className="primary">
          {(close) => <ImportCsv path={path} close={close} />}
        </Opener>
      )}
    </>
  );
  return (
    <>
      <Lead actions={actions}>
        The name under which the audience knows each user. With no mapping there is no grant.
      </Lead>
      <div className="row">
        <SearchBox label="Name, e-mail address or either subject" onSearch={(text) => filters.set('name', text)} />
      </div>
      <Chips filters={{ ...filters, clear: () => filters.set('name') }} labels={LABELS} />
      <PagedTable
        label="Subject mappings"
        query={mappings}
        empty={
          name ? (
            <Empty title="No user with that name has a mapping here">
              Type the start of a name or an address, or the whole of a subject.
            </Empty>
          ) : (
            <Empty title="No mappings yet">Import a CSV file with the columns user and subject.</Empty>
          )
        }
        columns={{
          Provider: ({ provider }) => names.of('identityProviders', provider),
          'Upstream subject': ({ user }) => <code>{user}</code>,
          'Subject at the audience': ({ subject }) => <code>{subject}</code>,
          _Actions:
            writable &&
            (({ provider, user }) => (
              <Confirm label="Remove" title="Remove this mapping?" act={() => patch({ provider, user, subject: null })}>
                <p>
                  <strong>{user}</strong> will get no more grants for {names.of('audiences', audience)}, on live chains
                  or new ones.
                </p>
              </Confirm>
            )),
        }}
      />
    </>
  );
}

const MAPPING: readonly Field[] = [
  {
    key: 'provider',
    kind: 'select',
    label: 'Provider',
    required: true,
    options: idsOf('identityProviders'),
    when: ({ config }) => config.identityProviders?.length !== 1,
  },
  {
    key: 'user',
    label: 'Upstream subject',
    required: true,
    help: "The value of the provider's user claim. It replaces any mapping that the user has.",
  },
  { key: 'subject', label: 'Subject at the audience', required: true },
];

function AddMapping({
  patch,
  close,
}: {
  patch: (mapping: Sent<'mapSubjects'>['mappings'][number]) => Promise<unknown>;
  close: () => void;
}): ReactNode {
  const [[value, setValue], { refresh }] = [useState<Value>({}), useTenant()];
  const add = useMutation({
    mutationFn: () =>
      patch(value as { user: string; subject: string }).catch((error: Error) => {
        const faults = faultsUnder(faultsOf(error), 'mappings[0]');
        throw faults.length > 0 ? new Problem(400, error.message, faults) : error;
      }),
    onSuccess: () => (close(), refresh()),
  });
  return (
    <Form className="stack" onSubmit={() => add.mutate()}>
      <SentFields fields={MAPPING} value={value} onChange={setValue} error={add.error} />
      <div className="row end">
        <button className="primary" disabled={add.isPending}>
          Save
        </button>
      </div>
    </Form>
  );
}
