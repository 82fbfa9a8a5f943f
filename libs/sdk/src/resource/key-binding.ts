import { GrantType } from '@onward/protocol';
import { invalidGrant } from '../endpoint/verify-id-jag.ts';

export interface KeyEvidence {
  readonly grantType: string;
  /** The key in the grant's `cnf`. */
  readonly confirmed: string | undefined;
  /** The key of the request's DPoP proof. */
  readonly proven: string | undefined;
}

/** The four cases of ID-JAG section 8.4.1.2. Past them, the access token is bound to the proven key, if there is one. */
export function requireKeyBinding({ grantType, confirmed, proven }: KeyEvidence, allowBearer: boolean): void {
  if (confirmed !== undefined) {
    if (proven === undefined) throw invalidGrant('The grant is bound to a key. Send a DPoP proof of it.'); // case 2
    if (proven !== confirmed) throw invalidGrant('The grant is bound to another key.'); // case 1
  } else if (grantType === GrantType.jwtDpop) {
    throw invalidGrant('The jwt-dpop grant type takes only a grant that is bound to a key.');
  } else if (proven === undefined && !allowBearer) {
    throw invalidGrant('This server issues no bearer tokens. Send a DPoP proof.'); // case 4; with a proof, case 3
  }
}
