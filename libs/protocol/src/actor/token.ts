import {
  confirmedThumbprint,
  listClaim,
  optional,
  requireCurrent,
  requireType,
  textClaim,
  timeClaim,
} from '../jwt/claims.ts';
import type { Jwt } from '../jwt/decode.ts';
import { Refused } from '../refusal/refusal.ts';
import type { Moment } from '../vocabulary.ts';

export interface WorkloadIdentity {
  readonly iss: string;
  readonly sub: string;
}

export interface ActorTokenExpectation extends Moment {
  /** Who must be named, if the token has an `aud`. */
  readonly audience: string;
  /** The thumbprint of the key that the request proved. */
  readonly jkt: string | undefined;
}

/** Checks the claims of a sender-constrained actor token (continuation draft, section 7.3). */
export function readActorToken(jwt: Jwt, expected: ActorTokenExpectation): WorkloadIdentity {
  requireType(jwt, [undefined, 'jwt', 'at+jwt', 'wit+jwt']);
  const workload = { iss: textClaim(jwt, 'iss'), sub: textClaim(jwt, 'sub') };
  if (optional(listClaim, jwt, 'aud')?.includes(expected.audience) === false) {
    throw new Refused('actor_token_wrong_audience');
  }
  requireCurrent(jwt, timeClaim(jwt, 'exp'), expected);
  const jkt = confirmedThumbprint(jwt);
  if (jkt === undefined) throw new Refused('actor_token_unbound');
  if (expected.jkt === undefined) throw new Refused('proof_missing');
  if (jkt !== expected.jkt) throw new Refused('actor_token_key_mismatch');
  return workload;
}
