import { chosenField, optionalField, readScopes, requiredField } from '../form/fields.ts';
import type { Form } from '../form/parse.ts';
import { Refused } from '../refusal/refusal.ts';
import { TokenType } from '../vocabulary.ts';
import { readDetails, type AuthorizationDetail } from './details.ts';

/** What the caller wants a grant for. */
export interface RequestedAccess {
  readonly audience: string;
  readonly resources: readonly string[];
  /** Absent where the caller named none. */
  readonly scopes?: readonly string[];
  readonly authorizationDetails?: readonly AuthorizationDetail[];
}

const SUBJECT_TYPES = [TokenType.idToken, TokenType.saml, TokenType.refreshToken, TokenType.continuation] as const;

export interface ExchangeRequest {
  readonly kind: 'direct' | 'continuation';
  readonly subjectType: (typeof SUBJECT_TYPES)[number];
  readonly subjectToken: string;
  readonly access: RequestedAccess;
}

/** A SAML assertion for a refresh token (ID-JAG section 4.5). */
export interface TransitionRequest {
  readonly kind: 'transition';
  readonly subjectToken: string;
  readonly scopes?: readonly string[];
}

/** A protected resource's access token for one addressed to the next (MITRE profile, section 2.1.1). */
export interface ChainingRequest {
  readonly kind: 'chaining';
  readonly subjectToken: string;
  readonly audience?: string;
  readonly resource?: string;
  readonly scopes?: readonly string[];
}

function readChainingRequest(form: Form): ChainingRequest {
  const subjectToken = requiredField(form, 'subject_token');
  chosenField(form, 'requested_token_type', [TokenType.accessToken], 'requested_type_unsupported');
  if (form.fields.has('actor_token') || form.fields.has('actor_token_type'))
    throw new Refused('actor_token_not_allowed');
  if (form.fields.has('authorization_details')) throw new Refused('details_not_allowed');
  const [audiences = [], resources = []] = [form.fields.get('audience'), form.fields.get('resource')];
  if (Math.max(audiences.length, resources.length) !== 1)
    throw new Refused('target_not_single', { detail: 'Here, a resource may stand in for the audience.' });
  return { kind: 'chaining', subjectToken, audience: audiences[0], resource: resources[0], scopes: readScopes(form) };
}

/** Checks the parameters of a token exchange: rules 1, 2 and 15 for a continuation, ID-JAG section 4.3 otherwise. */
export function readExchangeRequest(form: Form): ExchangeRequest | TransitionRequest | ChainingRequest {
  const subjectType = chosenField(
    form,
    'subject_token_type',
    [...SUBJECT_TYPES, TokenType.accessToken],
    'token_type_unsupported',
  );
  if (subjectType === TokenType.accessToken) return readChainingRequest(form);
  const kind = subjectType === TokenType.continuation ? 'continuation' : 'direct';
  const subjectToken = requiredField(form, 'subject_token');
  if (kind === 'continuation' || form.fields.has('actor_token') || form.fields.has('actor_token_type')) {
    requiredField(form, 'actor_token');
    chosenField(form, 'actor_token_type', [TokenType.jwt, TokenType.accessToken], 'token_type_unsupported');
  }
  const issuable = subjectType === TokenType.saml ? [TokenType.idJag, TokenType.refreshToken] : [TokenType.idJag];
  const requestedType = chosenField(form, 'requested_token_type', issuable, 'requested_type_unsupported');
  if (requestedType === TokenType.refreshToken) return { kind: 'transition', subjectToken, scopes: readScopes(form) };

  const [audience, ...otherAudiences] = form.fields.get('audience') ?? [];
  const resources = form.fields.get('resource') ?? [];
  if (audience === undefined || otherAudiences.length > 0 || (kind === 'continuation' && resources.length !== 1)) {
    throw new Refused('target_not_single');
  }
  const authorizationDetails = readDetails(optionalField(form, 'authorization_details'));
  return {
    kind,
    subjectType,
    subjectToken,
    access: { audience, resources, scopes: readScopes(form), authorizationDetails },
  };
}
