import { useIsFetching, useMutation } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { useTenant } from '../api/tenant.ts';
import { Opener } from './dialog.tsx';
import { Form } from './page.tsx';
import { Failure } from './states.tsx';

interface ConfirmProps {
  readonly label: string;
  readonly title: string;
  /** Says what it will end. */
  readonly children: ReactNode;
  readonly act: (reason: string | undefined) => Promise<unknown>;
  /** The name of a read in `children` that must be over before the action is offered. */
  readonly awaits?: string;
  readonly withReason?: boolean;
  readonly harmless?: boolean;
}

export function Confirm(props: ConfirmProps): ReactNode {
  return (
    <Opener label={props.label} title={props.title} className={props.harmless ? undefined : 'danger'}>
      {(close) => <Question {...props} close={close} />}
    </Opener>
  );
}

function Question({
  label,
  children,
  act,
  awaits,
  withReason,
  harmless,
  close,
}: ConfirmProps & { close: () => void }): ReactNode {
  const [reason, setReason] = useState('');
  const { tenant, refresh } = useTenant();
  const reading = useIsFetching({ queryKey: [tenant, awaits] }) > 0;
  const action = useMutation({
    mutationFn: () => act(reason.trim() || undefined),
    onSuccess: () => (close(), refresh()),
  });
  return (
    <Form className="stack" onSubmit={() => action.mutate()}>
      {children}
      {withReason && (
        <label className="field">
          <span>Reason</span>
          <input maxLength={500} value={reason} onChange={({ target }) => setReason(target.value)} />
          <small>It stays in the log for good, so it should name no person.</small>
        </label>
      )}
      <Failure error={action.error} />
      <div className="row end">
        <button type="button" onClick={close}>
          Cancel
        </button>
        <button className={harmless ? 'primary' : 'danger solid'} disabled={action.isPending || reading}>
          {label}
        </button>
      </div>
    </Form>
  );
}
