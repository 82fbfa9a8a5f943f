import { useMutation, useQuery } from '@tanstack/react-query';
import { useId, useState, type ReactNode } from 'react';
import { api, body, Problem, queries, statusOf, T, type Fault } from '../api/client.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Applied, Config } from '../api/types.ts';
import { Dialog } from '../ui/dialog.tsx';
import { Failure, Loaded } from '../ui/states.tsx';
import { nameOfPrincipal } from '../ui/values.tsx';
import { readConfig, type Versioned } from './config.ts';
import { Preview, summarise } from './preview.tsx';

/** A change that waits to be reviewed. */
export interface Proposal {
  readonly title: string;
  /** The config that the admin was looking at. If the tenant has moved on from it, that is a conflict. */
  readonly base: Versioned;
  /** Gives the new config, or the text of a tenant file. */
  readonly edit: (config: Config) => Config | string;
}

interface ReviewProps {
  readonly proposal: Proposal;
  readonly onClose: (faults: readonly Fault[]) => void;
  readonly onSaved?: () => void;
}

/** Every change to the config goes through here: a dry run first, and then a save on the same version. */
export function Review({ proposal, onClose, onSaved }: ReviewProps): ReactNode {
  const { tenant, path, refresh } = useTenant();
  const [base, setBase] = useState(proposal.base);
  const [skipped, setSkipped] = useState<readonly number[]>([]);
  const edited = proposal.edit(base.config);
  const next = typeof edited === 'string' || skipped.length === 0 ? edited : withoutTests(edited, skipped);
  const put = (dryRun: boolean): Promise<Applied> =>
    body(
      api.PUT(`${T}/config`, {
        params: { path, query: { dryRun: String(dryRun) }, header: { 'If-Match': `"${base.version}"` } },
        body: next as Config,
        ...(typeof next === 'string' && {
          bodySerializer: () => next,
          headers: { 'content-type': 'application/yaml' },
        }),
      }),
    );
  const id = useId();
  const preview = useQuery({
    queryKey: ['preview', id, base.version, skipped],
    queryFn: () => put(true),
    gcTime: 0,
    staleTime: Infinity,
  });
  const save = useMutation({
    mutationFn: () => put(false),
    async onSuccess() {
      await Promise.all([refresh(), queries.invalidateQueries({ queryKey: ['session'] })]);
      onClose([]);
      onSaved?.();
    },
  });
  const rebase = useMutation({
    mutationFn: () => readConfig(tenant),
    onSuccess: (latest) => (save.reset(), setSkipped([]), setBase(latest), refresh()),
  });

  const error = save.error ?? preview.error;
  const faults = error instanceof Problem ? error.faults : [];
  const tests = faults.flatMap(({ path }) => /^tests\[(\d+)\]/.exec(path)?.slice(1).map(Number) ?? []);
  const close = (): void => onClose(faults);
  return (
    <Dialog title={proposal.title} onClose={close} className="broad">
      {statusOf(error) === 412 ? (
        <Conflict since={base.version} />
      ) : faults.length > 0 ? (
        <Faults faults={faults} withLines={typeof next === 'string'} />
      ) : (
        <Loaded query={preview}>{(applied) => <Preview applied={applied} />}</Loaded>
      )}
      <Failure error={rebase.error ?? (faults.length === 0 && statusOf(error) !== 412 ? save.error : null)} />
      <div className="row end sticky">
        <button type="button" onClick={close}>
          {error ? 'Back' : 'Cancel'}
        </button>
        {statusOf(error) === 412 && (
          <button type="button" className="primary" onClick={() => rebase.mutate()}>
            Review against the latest version
          </button>
        )}
        {tests.length > 0 && tests.length === faults.length && typeof next !== 'string' && (
          <button type="button" className="danger" onClick={() => setSkipped([...skipped, ...tests])}>
            Switch {tests.length > 1 ? 'these tests' : 'this test'} off, and review
          </button>
        )}
        <button
          type="button"
          className="primary"
          disabled={!preview.data?.changes.length || statusOf(error) === 412 || save.isPending}
          onClick={() => save.mutate()}
        >
          Save
        </button>
      </div>
    </Dialog>
  );
}

/** In an incident, a test that expects a grant must not stand between an admin and an off switch. */
function withoutTests(config: Config, indexes: readonly number[]): Config {
  return {
    ...config,
    tests: config.tests?.map((test, index) => (indexes.includes(index) ? { ...test, enabled: false } : test)),
  };
}

function Faults({ faults, withLines }: { faults: readonly Fault[]; withLines: boolean }): ReactNode {
  const failing = faults.every(({ message }) => message.startsWith('Test "'));
  return (
    <div className="notice bad stack" role="alert">
      <strong>{failing ? 'A policy test fails, so this cannot be saved' : 'This cannot be saved'}</strong>
      <ul>
        {faults.map(({ path, line, message }, index) => (
          <li key={index}>
            {withLines && `Line ${line}: `}
            {path && !failing && <code>{path}</code>} {message}
          </li>
        ))}
      </ul>
    </div>
  );
}

function Conflict({ since }: { since: number }): ReactNode {
  const { path } = useTenant();
  const versions = useRead(['versions since', since], () =>
    api.GET(`${T}/config/versions`, { params: { path, query: { limit: 10 } } }),
  );
  return (
    <div className="notice warn stack" role="alert">
      <strong>Someone else changed the config while you were editing. Nothing of yours was saved.</strong>
      <ul>
        {versions.data?.items
          .filter(({ version }) => version > since)
          .map(({ version, by, changes }) => (
            <li key={version}>
              Version {version}, by {nameOfPrincipal(by)}: {summarise(changes)}
            </li>
          ))}
      </ul>
    </div>
  );
}

export interface Reviewing {
  readonly propose: (proposal: Proposal) => void;
  readonly dialog: ReactNode;
  /** Those of the last review. */
  readonly faults: readonly Fault[];
}

export function useReview(onSaved?: () => void): Reviewing {
  const [proposal, propose] = useState<Proposal>();
  const [faults, setFaults] = useState<readonly Fault[]>([]);
  const dialog = proposal && (
    <Review proposal={proposal} onClose={(found) => (setFaults(found), propose(undefined))} onSaved={onSaved} />
  );
  return { propose, dialog, faults };
}
