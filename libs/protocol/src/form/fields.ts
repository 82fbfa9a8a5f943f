import { Refused } from '../refusal/refusal.ts';
import type { Form } from './parse.ts';

/** RFC 6749 section 3.3. */
export const SCOPE_TOKEN = /^[\x21\x23-\x5b\x5d-\x7e]+$/;

export const optionalField = (form: Form, name: string): string | undefined => form.fields.get(name)?.[0];

export function requiredField(form: Form, name: string): string {
  const value = optionalField(form, name);
  if (value === undefined) throw new Refused('parameter_missing', { detail: `Send ${name}.`, field: name });
  return value;
}

export function requireNoRepeats(form: Form): void {
  for (const [name, values] of form.fields) {
    if (values.length > 1 && name !== 'resource' && name !== 'audience') {
      throw new Refused('parameter_repeated', { detail: `That parameter is ${name}.`, field: name });
    }
  }
}

export function chosenField<Value extends string>(
  form: Form,
  name: string,
  supported: readonly Value[],
  reason: 'grant_type_unsupported' | 'token_type_unsupported' | 'requested_type_unsupported',
): Value {
  const value = requiredField(form, name);
  const chosen = supported.find((candidate) => candidate === value);
  if (chosen) return chosen;
  throw new Refused(reason, { detail: `${name} must be ${supported.join(' or ')}.`, field: name, value });
}

export function readScopes(form: Form): string[] | undefined {
  const scopes = optionalField(form, 'scope')?.split(' ').filter(Boolean);
  if (!scopes) return undefined;
  if (scopes.length === 0 || !scopes.every((scope) => SCOPE_TOKEN.test(scope))) throw new Refused('scope_malformed');
  return [...new Set(scopes)];
}
