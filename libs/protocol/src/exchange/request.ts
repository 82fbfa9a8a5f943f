import type { Form } from '../form/parse.ts';
import { Refused } from '../refusal/refusal.ts';
import { GrantType, TokenType } from '../vocabulary.ts';

/** What the caller wants a grant for. */
export interface RequestedAccess {
  readonly audience: string;
  readonly resources: readonly string[];
  /** Absent where the caller named none. */
  readonly scopes?: readonly string[];
  readonly authorizationDetails?: string;
}

export interface ExchangeRequest {
  readonly kind: 'direct' | 'continuation';
  readonly subjectToken: string;
  readonly access: RequestedAccess;
}

/** RFC 6749 section 3.3. */
export const SCOPE_TOKEN = /^[\x21\x23-\x5b\x5d-\x7e]+$/;

/** Checks the parameters of a token exchange: rules 1, 2 and 15 for a continuation, ID-JAG section 4.3 otherwise. */
export function readExchangeRequest(form: Form): ExchangeRequest {
  for (const [name, values] of form.fields) {
    if (values.length > 1 && name !== 'resource' && name !== 'audience') {
      throw new Refused('parameter_repeated', { detail: `See ${name}.`, field: name });
    }
  }
  oneOf(form, 'grant_type', [GrantType.tokenExchange], 'grant_type_unsupported');
  const subjectType = oneOf(
    form,
    'subject_token_type',
    [TokenType.idToken, TokenType.continuation],
    'token_type_unsupported',
  );
  const kind = subjectType === TokenType.continuation ? 'continuation' : 'direct';
  const subjectToken = required(form, 'subject_token');
  if (kind === 'continuation' || form.fields.has('actor_token') || form.fields.has('actor_token_type')) {
    required(form, 'actor_token');
    oneOf(form, 'actor_token_type', [TokenType.jwt, TokenType.accessToken], 'token_type_unsupported');
  }
  oneOf(form, 'requested_token_type', [TokenType.idJag], 'requested_type_unsupported');

  const [audience, ...otherAudiences] = form.fields.get('audience') ?? [];
  const resources = form.fields.get('resource') ?? [];
  if (audience === undefined || otherAudiences.length > 0 || (kind === 'continuation' && resources.length !== 1)) {
    throw new Refused('target_not_single');
  }
  const authorizationDetails = form.fields.get('authorization_details')?.[0];
  return { kind, subjectToken, access: { audience, resources, scopes: readScopes(form), authorizationDetails } };
}

function required(form: Form, name: string): string {
  const value = form.fields.get(name)?.[0];
  if (value === undefined) throw new Refused('parameter_missing', { detail: `Send ${name}.`, field: name });
  return value;
}

function oneOf(
  form: Form,
  name: string,
  supported: readonly string[],
  reason: 'grant_type_unsupported' | 'token_type_unsupported' | 'requested_type_unsupported',
): string {
  const value = required(form, name);
  if (supported.includes(value)) return value;
  throw new Refused(reason, { detail: `${name} must be ${supported.join(' or ')}.`, field: name, value });
}

function readScopes(form: Form): string[] | undefined {
  const scopes = form.fields.get('scope')?.[0]?.split(' ').filter(Boolean);
  if (!scopes) return undefined;
  if (scopes.length === 0 || !scopes.every((scope) => SCOPE_TOKEN.test(scope))) throw new Refused('scope_malformed');
  return [...new Set(scopes)];
}
