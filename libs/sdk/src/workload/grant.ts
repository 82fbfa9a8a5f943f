import {
  isJsonObject,
  isProven,
  Refused,
  TokenType,
  type AuthorizationDetail,
  type BoundKey,
  type JsonObject,
  type Lineage,
} from '@onward/protocol';
import { OnwardError } from '../errors.ts';
import { asJwt, decodeIdJag, readIdJag, type IdJag } from '../id-jag.ts';
import { textMember } from './answer.ts';

/** An ID-JAG or a reference to one, bound to the key of the workload that obtained it. */
export interface Grant {
  readonly token: string;
  /** The issuer identifier of the server that redeems it. */
  readonly audience: string;
  /** The workload's client id at that server. */
  readonly clientId: string;
  /** What was granted, which at the root may be less than was asked. */
  readonly scopes: readonly string[];
  readonly resources: readonly string[];
  readonly authorizationDetails?: readonly AuthorizationDetail[];
  readonly lineage: Lineage;
  readonly jti: string;
  readonly expiresAt: number;
  /** Present where the chain can be continued. Keep it away from resource servers and their logs. */
  readonly chainId?: string;
  /** The spent assertion that earned it, past the root. */
  readonly assertion?: string;
}

/** The signature is the audience's to check. The workload only makes sure that its proof was not ignored. */
export function readGrant(body: JsonObject, own: BoundKey): Grant {
  const token = textMember(body, 'access_token');
  const grant = inspect(token, body);
  if (!isProven(grant, own)) throw new OnwardError('grant_unbound', "The grant is not bound to this workload's key.");
  const { audience, clientId, scopes = [], resources = [], authorizationDetails, lineage, jti, expiresAt } = grant;
  const chainId = body.chain_id === undefined ? undefined : textMember(body, 'chain_id');
  return { token, audience, clientId, scopes, resources, authorizationDetails, lineage, jti, expiresAt, chainId };
}

function inspect(token: string, { issued_token_type: type, grant }: JsonObject): IdJag {
  try {
    if (type === TokenType.idJag) return readIdJag(decodeIdJag(token));
    // What comes beside a reference leaves out the claims that a workload has no use for.
    if (type === TokenType.reference && isJsonObject(grant))
      return readIdJag(asJwt({ iss: '-', sub: '-', iat: 0, ...grant }));
  } catch (cause) {
    if (!(cause instanceof Refused)) throw cause;
    throw new OnwardError('response_invalid', 'The issued token is not a well-formed ID-JAG.', { cause });
  }
  throw new OnwardError('response_invalid', 'No ID-JAG was issued.');
}
