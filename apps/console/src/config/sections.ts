import type { ComponentType, ReactNode } from 'react';
import type { Entry, Section } from '../api/types.ts';
import type { FieldGroup, Value } from '../form/field.ts';
import { audiences } from '../policies/audiences.tsx';
import { policies } from '../policies/policies.tsx';
import { policyTests } from '../policies/policy-tests.tsx';
import { sinks } from '../settings/sinks.tsx';
import { clients } from '../trust/clients.tsx';
import { identityProviders } from '../trust/identity-providers.tsx';
import { authorizationServers, certificateAuthorities, chainAuthorities, workloadIssuers } from '../trust/issuers.tsx';
import type { Names } from './config.ts';

/** How the console lists and edits one section of the tenant file. */
export interface SectionKind<S extends Section> {
  readonly title: string;
  readonly noun: string;
  /** Its list's address, under the tenant. */
  readonly path: string;
  readonly purpose: string;
  readonly columns: Readonly<Record<string, (entry: Entry<S>, names: Names) => ReactNode>>;
  readonly groups: readonly FieldGroup[];
  readonly initial?: Value;
  readonly footnote?: ComponentType<{ value: Value }>;
  readonly switchable?: boolean;
  /** Whether its entries have a last use. */
  readonly tracked?: boolean;
  readonly ordered?: boolean;
}

export const SECTIONS: { readonly [S in Section]: SectionKind<S> } = {
  chainAuthorities,
  identityProviders,
  workloadIssuers,
  clients,
  authorizationServers,
  certificateAuthorities,
  audiences,
  policies,
  tests: policyTests,
  sinks,
};
