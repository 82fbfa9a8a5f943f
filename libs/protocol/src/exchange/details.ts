import { isJsonObject, parseStrictJson, type JsonObject } from '../json/parse.ts';
import { Refused } from '../refusal/refusal.ts';

/** One entry of `authorization_details` (RFC 9396). */
export type AuthorizationDetail = JsonObject & { readonly type: string };

const [MAX_DETAILS, MAX_LENGTH] = [50, 16_384];

export function isDetailList(value: unknown): value is AuthorizationDetail[] {
  return (
    Array.isArray(value) &&
    value.length > 0 &&
    value.every((detail) => isJsonObject(detail) && typeof detail.type === 'string')
  );
}

export function readDetails(text: string | undefined): AuthorizationDetail[] | undefined {
  if (text === undefined) return undefined;
  const json = text.length <= MAX_LENGTH ? parseStrictJson(text) : undefined;
  if (json && 'value' in json && isDetailList(json.value) && json.value.length <= MAX_DETAILS) return json.value;
  throw new Refused('details_malformed');
}
