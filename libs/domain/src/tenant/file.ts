import { cleanText } from '@onward/protocol';
import type { z } from 'zod';
import { failPolicyTests } from '../explain/policy-tests.ts';
import { findInconsistencies, type Fault, type Path, type Surroundings } from './consistency.ts';
import { credentialSlots, withoutCredentials, type CredentialSlot } from './credentials.ts';
import { MAX_EXPANDED, readDocument } from './document.ts';
import { tenantFileSchema, type TenantFile } from './schema.ts';

const MAX_FAULTS = 50;

export interface FileFault {
  /** Such as `policies[0].targets[1].audience`. Empty for the file as a whole. */
  readonly path: string;
  readonly line: number;
  readonly message: string;
}

export interface AcceptedFile {
  /** The file without its secrets. */
  readonly config: TenantFile;
  /** The secret of each client that states one. `null` removes it. */
  readonly secrets: ReadonlyMap<string, string | null>;
  readonly credentials: readonly CredentialSlot[];
}

export function readTenantFile(bytes: Uint8Array, surroundings: Surroundings): AcceptedFile | { faults: FileFault[] } {
  const document = readDocument(bytes);
  if (!('value' in document)) return { faults: [{ path: '', ...document }] };

  // This bounds the event that holds a change, which must fit into one Kafka message.
  if ((JSON.stringify(document.value) ?? '').length > MAX_EXPANDED) {
    return {
      faults: [{ path: '', line: 1, message: 'With its aliases expanded, the file is larger than 8 MiB as JSON' }],
    };
  }
  const parsed = tenantFileSchema.safeParse(document.value, { error: explainIssue });
  const faults: FileFault[] = [];
  for (const { path, message } of parsed.success
    ? faultsOf(parsed.data, surroundings)
    : parsed.error.issues.flatMap(toFaults)) {
    const fault = { path: cleanText(formatPath(path)), line: document.lineOf(path), message: cleanText(message, 500) };
    if (faults.push(fault) === MAX_FAULTS) break;
  }
  return parsed.success && faults.length === 0 ? withoutSecrets(parsed.data) : { faults };
}

function* faultsOf(file: TenantFile, surroundings: Surroundings): Generator<Fault> {
  let consistent = true;
  for (const fault of findInconsistencies(file, surroundings)) {
    consistent = false;
    yield fault;
  }
  if (consistent) yield* failPolicyTests(file, surroundings.now);
}

function withoutSecrets(file: TenantFile): AcceptedFile {
  const secrets = new Map<string, string | null>();
  const clients = file.clients?.map(({ secret, ...client }) => {
    if (secret !== undefined) secrets.set(client.id, secret);
    return client;
  });
  return {
    config: withoutCredentials(clients ? { ...file, clients } : file),
    secrets,
    credentials: credentialSlots(file),
  };
}

function explainIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.input === undefined) return 'Is required';
  if (issue.input === null) return 'Is empty';
  if (issue.expected === 'string' && typeof issue.input !== 'object') return 'Must be text. Put it in quotes';
  return { array: 'Must be a list', object: 'Must be a mapping of keys to values' }[issue.expected as string];
}

function toFaults(issue: z.core.$ZodIssue): Fault[] {
  const path = issue.path as Path;
  if (issue.code === 'unrecognized_keys')
    return issue.keys.map((key) => ({ path: [...path, key], message: 'Unknown key' }));
  return [{ path, message: issue.message }];
}

function formatPath(path: Path): string {
  return path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index ? `.${step}` : step)).join('');
}
