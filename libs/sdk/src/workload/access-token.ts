import type { JsonObject } from '@onward/protocol';
import { OnwardError } from '../errors.ts';
import { secondsIn, textMember, wordsIn } from './answer.ts';
import type { Grant } from './grant.ts';

export interface AccessToken {
  readonly token: string;
  readonly type: 'DPoP' | 'Bearer';
  readonly scopes: readonly string[];
  /** Absent where the server did not say. */
  readonly expiresAt?: number;
}

export function readAccessToken(body: JsonObject, grant: Pick<Grant, 'scopes'>, now: number): AccessToken {
  const token = textMember(body, 'access_token');
  const stated = textMember(body, 'token_type').toLowerCase();
  const type = (['DPoP', 'Bearer'] as const).find((known) => known.toLowerCase() === stated);
  // `Headers` would refuse other characters with an error that quotes the token.
  if (!type || !/^[!-~]+$/.test(token)) throw new OnwardError('response_invalid', 'The access token is unusable.');
  const lifetime = secondsIn(body.expires_in);
  return {
    token,
    type,
    scopes: body.scope === undefined ? grant.scopes : wordsIn(body.scope),
    expiresAt: lifetime === undefined ? undefined : Math.floor(now) + lifetime,
  };
}
