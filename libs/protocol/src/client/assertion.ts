import { listClaim, requireCurrent, requireType, textClaim, timeClaim } from '../jwt/claims.ts';
import { malformed, type Jwt } from '../jwt/decode.ts';
import { Refused } from '../refusal/refusal.ts';
import type { Moment, SingleUse } from '../vocabulary.ts';

/** Bounds how long a spent `jti` has to be kept. */
const MAX_LIFETIME = 3600;

/**
 * Checks the claims of a `private_key_jwt` assertion (RFC 7523 section 3). The owner of the result is the client.
 * Every `aud` must be one of `audiences`: an assertion that is also good at another server could have come from it.
 */
export function readClientAssertion(jwt: Jwt, audiences: readonly string[], moment: Moment): SingleUse {
  requireType(jwt, [undefined, 'jwt', 'client-authentication+jwt']);
  const clientId = textClaim(jwt, 'sub');
  if (textClaim(jwt, 'iss') !== clientId) throw malformed(jwt.kind, 'Its iss and sub must both be the client id.');
  const addressedTo = listClaim(jwt, 'aud');
  if (addressedTo.length === 0 || !addressedTo.every((audience) => audiences.includes(audience))) {
    throw new Refused('client_assertion_wrong_audience');
  }
  const exp = timeClaim(jwt, 'exp');
  requireCurrent(jwt, exp, moment);
  if (exp > moment.now + moment.skew + MAX_LIFETIME) throw new Refused('client_assertion_too_long_lived');
  return { kind: 'client_assertion', owner: clientId, jti: textClaim(jwt, 'jti'), windowEnd: exp };
}
