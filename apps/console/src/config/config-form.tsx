import { useState, type ReactNode } from 'react';
import type { Fault } from '../api/client.ts';
import { valueAt, type FieldGroup, type Value } from '../form/field.ts';
import { faultsUnder, Fields } from '../form/fields.tsx';
import { useCan } from '../session/session.tsx';
import { Form } from '../ui/page.tsx';
import { Failure } from '../ui/states.tsx';
import { KeyCheck } from './key-check.tsx';

interface ConfigFormProps {
  readonly groups: readonly FieldGroup[];
  readonly value: Value;
  readonly onChange: (value: Value) => void;
  readonly faults: readonly Fault[];
  readonly onSubmit: () => void;
  /** Further buttons. */
  readonly children?: ReactNode;
}

export function ConfigForm({ groups, value, onChange, faults, onSubmit, children }: ConfigFormProps): ReactNode {
  const writable = useCan('config.write');
  const [initial] = useState(value);
  return (
    // A field that the browser wants to point at may be in a folded group.
    <Form
      className="stack form"
      onSubmit={onSubmit}
      onInvalid={({ target }) => (target as HTMLElement).closest('details')?.setAttribute('open', '')}
    >
      {!writable && <p className="notice">Your role can read this, and cannot change it.</p>}
      {faults
        .filter(({ path }) => !path)
        .map(({ message }) => (
          <Failure key={message} error={new Error(message)} />
        ))}
      {groups.map(({ title, folded, fields, keyCheck }) => {
        const inUse = fields.some(
          ({ key }) => valueAt(initial, key) !== undefined || faultsUnder(faults, key).length > 0,
        );
        return (
          <details key={title} className="card" open={!folded || inUse}>
            <summary>{title}</summary>
            <fieldset className="stack" disabled={!writable} aria-label={title}>
              <Fields fields={fields} value={value} onChange={onChange} faults={faults} />
              {keyCheck && writable && <KeyCheck source={value} />}
            </fieldset>
          </details>
        );
      })}
      <div className="row sticky">
        {writable && <button className="primary">Review changes</button>}
        {children}
      </div>
    </Form>
  );
}
