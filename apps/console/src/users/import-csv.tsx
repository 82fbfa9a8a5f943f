import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, body, Problem, T } from '../api/client.ts';
import { useTenant } from '../api/tenant.ts';
import type { Answer } from '../api/types.ts';
import { Form } from '../ui/page.tsx';
import { Failure, Loading } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { count } from '../ui/values.tsx';

export function ImportCsv({
  path,
  close,
}: {
  path: { tenant: string; audience: string };
  close: () => void;
}): ReactNode {
  const { refresh } = useTenant();
  // The bytes go as they are, since the server tells the encoding and the delimiter.
  const send = (file: File, dryRun: boolean): Promise<Answer<'importMappings'>> =>
    body(
      api.POST(`${T}/audiences/{audience}/subjects/import`, {
        params: { path, query: { dryRun: String(dryRun) } },
        headers: { 'content-type': 'text/csv' },
        body: '',
        bodySerializer: () => file,
      }),
    );
  const check = useMutation({ mutationFn: (file: File) => send(file, true) });
  const apply = useMutation({ mutationFn: (file: File) => send(file, false), onSuccess: () => (close(), refresh()) });
  const error = apply.error ?? check.error;
  const faults = error instanceof Problem ? error.faults : [];
  return (
    <Form className="stack" onSubmit={() => check.variables && apply.mutate(check.variables)}>
      <label className="field">
        <span>CSV file</span>
        <input
          type="file"
          accept=".csv,.tsv,.txt"
          // Otherwise a browser stays silent when the same file, now mended, is chosen again.
          onClick={({ currentTarget }) => ((currentTarget.value = ''), check.reset(), apply.reset())}
          onChange={({ target: { files } }) => files?.[0] && (apply.reset(), check.mutate(files[0]))}
        />
        <small>
          Its columns are user and subject, and provider if the tenant has several. Mappings that it does not list stay.
        </small>
      </label>
      {check.isPending && <Loading>Checking…</Loading>}
      {check.data && (
        <p className="notice" role="status">
          This sets {count(check.data.mapped, 'mapping')} and removes {check.data.unmapped.toLocaleString()}.
        </p>
      )}
      <Failure
        error={
          faults.length > 0 ? new Error('Nothing was imported. Mend these lines, and choose the file again.') : error
        }
      />
      <Table
        label="Faults in the file"
        rows={faults}
        columns={{ Line: ({ line }) => line, Fault: ({ path, message }) => `${path && `${path}: `}${message}` }}
      />
      <div className="row end">
        <button className="primary" disabled={!check.data || apply.isPending}>
          Import
        </button>
      </div>
    </Form>
  );
}
