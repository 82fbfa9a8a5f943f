import { isJsonObject, type AuthorizationDetail, type JsonObject } from '@onward/protocol';
import type { TargetEntry } from '../chain/chain.ts';

type Scalar = string | number | boolean;

/** For each field, the one value or the values that it may have, or the rule for an object in it. */
export interface FieldRules {
  readonly [field: string]: Scalar | readonly Scalar[] | FieldRules;
}

export type DetailRule = FieldRules & { readonly type: string };

/** A field that is left out could be read as one with no limit, so it is filled in with what the rule permits. */
function fitFields(asked: unknown, rules: FieldRules): JsonObject | undefined {
  if (!isJsonObject(asked) || Object.keys(asked).some((field) => !Object.hasOwn(rules, field))) return undefined;
  const fields = Object.entries(rules).map(([field, rule]) => {
    const value = Object.hasOwn(asked, field) ? asked[field] : rule;
    if (isJsonObject(rule)) return [field, fitFields(value, rule as FieldRules)];
    const [values, permitted]: [unknown[], unknown[]] = [[value].flat(), [rule].flat()];
    return [field, values.length > 0 && values.every((each) => permitted.includes(each)) ? value : undefined];
  });
  return fields.every(([, value]) => value !== undefined) ? (Object.fromEntries(fields) as JsonObject) : undefined;
}

function fitEntry(detail: JsonObject | undefined, { authorizationDetails = [] }: TargetEntry): JsonObject | undefined {
  return authorizationDetails.map((rule) => fitFields(detail, rule)).find(Boolean);
}

/** The details as they are granted, if every entry permits every one of them. */
export function fitDetails(
  details: readonly AuthorizationDetail[],
  entries: readonly TargetEntry[],
): AuthorizationDetail[] | undefined {
  // Whichever entry fills a field in, the result must lie within them all.
  const fitted = details.map((detail) =>
    entries
      .map((first) => [first, ...entries, ...entries].reduce<JsonObject | undefined>(fitEntry, detail))
      .find(Boolean),
  );
  return fitted.every(Boolean) ? (fitted as AuthorizationDetail[]) : undefined;
}
