import { isUtf8 } from 'node:buffer';
import { unescape } from 'node:querystring';
import { refuse, type Refusal } from '../refusal/refusal.ts';
import { isStorable, MAX_TEXT } from '../text/clean.ts';

export interface Form {
  /** Each parameter's values. An empty value counts as absent (RFC 6749 section 3.1). */
  readonly fields: ReadonlyMap<string, readonly string[]>;
  /** Why the form must be refused. `fields` is then a lossy reading, good only for the record. */
  readonly fault?: Refusal;
}

const MAX_FIELDS = 100;

/** Parameters that may be longer than `MAX_TEXT`. */
const LIMITS: ReadonlyMap<string, number> = new Map([
  ['subject_token', Infinity],
  ['actor_token', Infinity],
  ['client_assertion', Infinity],
  ['assertion', Infinity],
  ['logout_token', Infinity],
  ['token', Infinity],
  ['id_token_hint', Infinity],
  ['authorization_details', Infinity],
  ['scope', 4096],
]);

/** Parameters that never hold a credential, so that a refusal may record their value. */
const RECORDABLE = /^(audience|resource|scope|grant_type|\w+_type)$/;

/** Undefined where an escape is broken or the bytes are not UTF-8. */
export function decodeFormValue(encoded: string): string | undefined {
  if (!encoded.includes('%') && !encoded.includes('+')) return encoded;
  try {
    return decodeURIComponent(encoded.replaceAll('+', ' '));
  } catch {
    return undefined;
  }
}

export function parseForm(contentType: string | undefined, body: Buffer): Form {
  const fields = new Map<string, string[]>();
  if (!/^application\/x-www-form-urlencoded\s*(;|$)/i.test(contentType ?? '')) {
    return { fields, fault: refuse('body_malformed', { detail: 'Check the Content-Type header.' }) };
  }
  const pairs = body.toString().split('&', MAX_FIELDS + 1);
  if (pairs.length > MAX_FIELDS) {
    return { fields, fault: refuse('body_malformed', { detail: `It has more than ${MAX_FIELDS} parameters.` }) };
  }

  let fault = isUtf8(body) ? undefined : refuse('value_unacceptable', { detail: 'The body is not UTF-8.' });
  for (const pair of pairs) {
    const split = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const name = readText(pair.slice(0, split), MAX_TEXT);
    const value = readText(pair.slice(split + 1), LIMITS.get(name.text) ?? MAX_TEXT);
    if (!name.acceptable || !value.acceptable) {
      fault ??= refuse('value_unacceptable', {
        detail: `That parameter is ${name.text}.`,
        field: name.text,
        value: RECORDABLE.test(name.text) ? value.text : undefined,
      });
    }
    if (value.text !== '') fields.set(name.text, [...(fields.get(name.text) ?? []), value.text]);
  }
  return { fields, fault };
}

function readText(encoded: string, limit: number): { text: string; acceptable: boolean } {
  const text = decodeFormValue(encoded);
  if (text === undefined) return { text: unescape(encoded), acceptable: false };
  return { text, acceptable: text.length <= limit && isStorable(text) };
}
