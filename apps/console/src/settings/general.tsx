import { useState, type ReactNode } from 'react';
import { useConfig } from '../api/config.ts';
import type { Config } from '../api/types.ts';
import { ConfigForm } from '../config/config-form.tsx';
import { Editing, Restore, type Draft } from '../config/editing.tsx';
import { useReview } from '../config/review.tsx';
import { algorithmField, AUTHENTICATION_FIELDS } from '../config/shared-fields.ts';
import { among, idsOf, type FieldGroup, type Value } from '../form/field.ts';

function threshold(key: string, title: string, usual: string, window: string): FieldGroup {
  return {
    title: `Detection: ${title}`,
    folded: true,
    fields: [
      { key: `detections.${key}.count`, kind: 'number', label: 'This many', placeholder: usual },
      { key: `detections.${key}.window`, label: 'Within', placeholder: window },
      { key: `detections.${key}.enabled`, kind: 'switch', usual: true, label: 'Raise it' },
    ],
  };
}

const GENERAL: readonly FieldGroup[] = [
  {
    title: 'Tenant',
    fields: [
      { key: 'name', label: 'Name' },
      algorithmField('settings.signingAlgorithm', 'ES256, by default'),
      { key: 'settings.clockSkew', label: 'Clock skew', placeholder: '30s' },
      {
        key: 'settings.clientRateLimit',
        kind: 'number',
        label: 'Requests a second from one client',
        placeholder: '10000',
      },
      {
        key: 'settings.logUserAddresses',
        kind: 'switch',
        usual: true,
        label: "Record users' browser addresses in events",
        help: 'Events are kept for good, and erasing a user does not change them.',
      },
      {
        key: 'settings.chainReferences',
        kind: 'select',
        label: 'Chain references',
        placeholder: 'shared',
        options: among('per-audience'),
        help: 'With per-audience, each service sees another chain_id for the same chain.',
      },
      { key: 'detections.quietPeriod', label: 'Quiet period after a detection', placeholder: '15m' },
      {
        key: 'settings.acceptedAlgorithms',
        kind: 'list',
        spaced: true,
        label: 'Accepted algorithms',
        placeholder: 'All asymmetric ones',
      },
      { key: 'settings.dpopNonces', kind: 'switch', label: 'DPoP proofs need a nonce' },
    ],
  },
  threshold('replayBurst', 'a burst of replays', '10', '1m'),
  threshold('envelopeProbing', 'probing outside the envelope', '5', '5m'),
  threshold('revokedChainUse', 'use of a revoked chain', '1', '5m'),
  threshold('unusualFanOut', 'unusual fan-out', '100', '1m'),
];

const ADMINS: readonly FieldGroup[] = [
  {
    title: 'Console sign-in',
    fields: [
      {
        key: 'admins',
        kind: 'optional',
        label: 'Admins sign in with an identity provider',
        help: 'A user gets the highest role that one of their groups has. The operator can always get in with a link.',
        initial: { groups: {} },
        fields: [
          {
            key: 'provider',
            kind: 'select',
            label: 'Identity provider',
            required: true,
            options: idsOf('identityProviders'),
            help: 'It must be set up for sign-in, and must state groups.',
          },
          { key: 'sessionLifetime', label: 'Lifetime of a session', placeholder: '8h' },
          {
            key: 'groups.admin',
            kind: 'list',
            label: 'Groups of admins',
            help: 'They may change everything in this tenant.',
          },
          {
            key: 'groups.responder',
            kind: 'list',
            label: 'Groups of responders',
            help: 'They may read, revoke chains and end sessions.',
          },
          { key: 'groups.viewer', kind: 'list', label: 'Groups of viewers', help: 'They may read and export.' },
          ...AUTHENTICATION_FIELDS,
        ],
      },
    ],
  },
];

interface PartsFormProps {
  readonly title: string;
  readonly keys: readonly (keyof Config)[];
  readonly groups: readonly FieldGroup[];
}

/** A form over the parts of the config that `keys` name. */
const PartsForm = (props: PartsFormProps): ReactNode => (
  <Restore<Value>>{(restored) => <PartsEditor {...props} restored={restored} />}</Restore>
);

function PartsEditor({ title, keys, groups, restored }: PartsFormProps & { restored?: Draft<Value> }): ReactNode {
  const current = useConfig();
  const [draft, setDraft] = useState(restored);
  const { review, dialog, faults } = useReview(() => setDraft(undefined));
  const partsOf = (whole: Value): Value => Object.fromEntries(keys.map((key) => [key, whole[key]]));
  const { base, value } = draft ?? { base: current, value: partsOf(current.config) };
  const next = { ...base.config, ...partsOf(value) };
  return (
    <>
      {draft && <Editing title={title} draft={draft} />}
      <ConfigForm
        key={base.version}
        groups={groups}
        value={value}
        onChange={(edited) => setDraft({ base, value: edited })}
        faults={faults}
        onSubmit={() => review({ title, base, next })}
      />
      {dialog}
    </>
  );
}

export const General = (): ReactNode => (
  <PartsForm title="Change the settings" keys={['name', 'settings', 'detections']} groups={GENERAL} />
);

export const Admins = (): ReactNode => (
  <PartsForm title="Change who may use the console" keys={['admins']} groups={ADMINS} />
);
