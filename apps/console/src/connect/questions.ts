import type { Entry } from '../api/types.ts';
import { targetFields } from '../config/shared-fields.ts';
import { idsOf, type FieldGroup, type Surroundings } from '../form/field.ts';
import { depthsIn, depthWith } from './depth.ts';
import { answersCalls, makesCalls, type Service } from './service.ts';

const byWorkload = ({ value }: Surroundings): boolean => Boolean(value.workloadIssuer);
const answering = ({ value }: Surroundings): boolean => answersCalls(value);

const handlePolicies = ({ config }: Surroundings): Entry<'policies'>[] =>
  config.policies?.filter(({ chain }) => chain?.profile === 'handle') ?? [];

/** A new policy would let a caller start chains, and would not let it continue those that it is in. */
function warnOfCallersPolicy(around: Surroundings): string | undefined {
  const callers = new Set(around.value.callers as string[] | undefined);
  const policy = handlePolicies(around).find(({ clients = [], targets = [] }) =>
    [...clients, ...targets.flatMap(({ audience, actors = [] }) => [audience, ...actors])].some((id) =>
      callers.has(id),
    ),
  );
  if (!policy) return undefined;
  return `A caller is in the chains of ${policy.name ?? policy.id}. Choose that policy if this call is part of them.`;
}

function warnOfPolicy(around: Surroundings): string | undefined {
  const [{ config }, service] = [around, around.value as Partial<Service>];
  const policy = handlePolicies(around).find(({ id }) => id === service.policy);
  if (!policy) return warnOfCallersPolicy(around);
  const depths = depthsIn(policy, config);
  const outside = service.callers?.filter((caller) => !depths.has(caller)) ?? [];
  if (outside.length > 0)
    return `No chain of this policy reaches ${outside.join(', ')}, so such a call would be refused.`;
  const [allowed, needed] = [policy.chain?.maxDepth, depthWith(service, policy, config)];
  return needed === allowed
    ? undefined
    : `Its chains may be ${allowed} deep. This service needs ${needed}, so saving raises the limit.`;
}

const SERVICE: FieldGroup = {
  title: 'Which service?',
  fields: [
    { key: 'id', label: 'Id', required: true, placeholder: 'travel', help: 'Each of its new entries gets this id.' },
    { key: 'name', label: 'Display name' },
    {
      key: 'role',
      kind: 'select',
      label: 'Its place in a chain',
      required: true,
      options: () => [
        ['first', 'First: it signs users in, and calls others'],
        ['middle', 'Middle: it is called, and calls others'],
        ['last', 'Last: it is only called'],
      ],
    },
  ],
};

const CALLED: FieldGroup = {
  title: 'How is it called?',
  fields: [
    {
      key: 'url',
      label: "The gateway's URL",
      required: true,
      placeholder: 'https://travel.example',
      help: 'Where callers and Onward reach it: https, or http on loopback.',
    },
    {
      key: 'upstream',
      label: "The app's own address",
      required: true,
      placeholder: 'http://127.0.0.1:3000',
      help: 'The gateway passes calls on to it. It should listen on loopback only.',
    },
    {
      key: 'routes',
      kind: 'rows',
      label: 'Routes',
      noun: 'Route',
      help: 'The first route that matches a call decides it. A call that matches none is refused.',
      fields: [
        { key: 'path', label: 'Path', required: true, help: 'It covers all below it.' },
        {
          key: 'scopes',
          kind: 'list',
          spaced: true,
          label: 'Scopes that a call needs',
          placeholder: 'Such as trips.read',
        },
        { key: 'methods', kind: 'list', spaced: true, label: 'Methods', placeholder: 'All' },
      ],
    },
  ],
};

const CALLERS: FieldGroup = {
  title: 'Who may call it?',
  fields: [
    {
      key: 'callers',
      kind: 'pick',
      label: 'Clients that call it',
      options: idsOf('clients'),
      placeholder: 'The tenant has no client yet. Connect the first service of the chain before this one.',
      help: 'They may have all of its scopes. Narrow that later in the policy.',
    },
    {
      key: 'policy',
      kind: 'select',
      label: 'Policy',
      placeholder: 'A new one: those clients start the chain',
      help: 'Only policies of the handle profile fit a gateway.',
      warn: warnOfPolicy,
      options: (around) => handlePolicies(around).map(({ id, name = id }) => [id, name]),
    },
  ],
};

const USERS: FieldGroup = {
  title: 'For which users?',
  fields: [
    {
      key: 'groups',
      kind: 'list',
      label: 'Groups',
      help: 'The user needs any one of these. With none, every user is covered.',
    },
    {
      key: 'ssoClientIds',
      kind: 'map',
      label: 'Its client id at the identity provider',
      options: idsOf('identityProviders'),
      help: "The aud of its users' ID tokens. If left empty, its id here is used.",
      when: ({ value }) => value.role === 'first',
    },
  ],
};

const CALLING: FieldGroup = {
  title: 'What does it call?',
  fields: [
    {
      key: 'targets',
      kind: 'rows',
      label: 'Targets',
      noun: 'Target',
      help: 'If what it calls is not an audience yet, remove the target here, and connect that service next.',
      fields: targetFields(true),
    },
  ],
};

const CREDENTIAL: FieldGroup = {
  title: 'How does it authenticate to Onward?',
  fields: [
    {
      key: 'workloadIssuer',
      kind: 'select',
      label: 'Credential',
      placeholder: 'A new client secret',
      help: "A platform's token needs a workload issuer whose bearer tokens authenticate clients.",
      options: ({ config }) =>
        (config.workloadIssuers ?? []).flatMap(({ id, name = id, clientAssertions }) =>
          clientAssertions ? [[id, `A token of ${name}`]] : [],
        ),
    },
    { key: 'workloadSubject', label: 'The sub of that token', required: true, when: byWorkload },
    {
      key: 'tokenFile',
      label: 'The file that holds it',
      placeholder: '/var/run/secrets/onward/token',
      help: "The token's aud must be this tenant's issuer.",
      when: byWorkload,
    },
  ],
};

const PORTS: FieldGroup = {
  title: 'Ports',
  folded: true,
  fields: [
    {
      key: 'host',
      label: 'Listen on',
      placeholder: '127.0.0.1',
      help: 'Use 0.0.0.0 if the proxy that ends TLS is on another machine.',
      when: answering,
    },
    {
      key: 'port',
      kind: 'number',
      label: 'Port for callers',
      placeholder: 'That of an http URL, or else 8420',
      when: answering,
    },
    {
      key: 'egressPort',
      kind: 'number',
      label: "Port for the app's own calls",
      placeholder: '8421',
      help: 'Two gateways on one machine need different ports.',
    },
  ],
};

/** Only those that the answers so far call for. */
export function questionsFor(service: Partial<Service>): FieldGroup[] {
  if (!service.role) return [SERVICE];
  return [
    SERVICE,
    ...(answersCalls(service) ? [CALLED, CALLERS] : []),
    ...(answersCalls(service) && service.policy ? [] : [USERS]),
    ...(makesCalls(service) ? [CALLING, CREDENTIAL] : []),
    PORTS,
  ];
}
