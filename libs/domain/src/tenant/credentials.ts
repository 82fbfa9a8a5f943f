import type { Fault, Path } from './consistency.ts';
import type { TenantFile } from './schema.ts';

/** A place in the tenant file for a secret that Onward sends, or signs with, when it calls out. */
export interface CredentialSlot {
  /** Such as `sinks.splunk.token`. */
  readonly name: string;
  readonly path: Path;
  /** The origin that it is for. */
  readonly destination: string;
  /** Absent where the file leaves it out, to keep the stored one. */
  readonly value?: string;
}

export function credentialSlots({ sinks = [] }: TenantFile): CredentialSlot[] {
  return sinks.map((sink, index) => {
    const [key, value] = sink.type === 'webhook' ? ['secret', sink.secret] : ['token', sink.token];
    return {
      name: `sinks.${sink.id}.${key}`,
      path: ['sinks', index, key],
      destination: new URL(sink.url).origin,
      value,
    };
  });
}

/** A stored credential is kept only for its own destination. Otherwise an edit of the URL would be a way to read it. */
export function* checkCredentials(file: TenantFile, stored: ReadonlyMap<string, string>): Generator<Fault> {
  for (const { name, path, destination, value } of credentialSlots(file)) {
    if (value !== undefined || stored.get(name) === destination) continue;
    yield {
      path,
      message: stored.has(name) ? 'Must be given again, because its destination has changed' : 'Is required',
    };
  }
}

export function withoutCredentials(file: TenantFile): TenantFile {
  const copy = structuredClone(file);
  for (const { path } of credentialSlots(file)) {
    const holder = path.slice(0, -1).reduce<object>((value, step) => Reflect.get(value, step) as object, copy);
    Reflect.deleteProperty(holder, path.at(-1) as string);
  }
  return copy;
}
