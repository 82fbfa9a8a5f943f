import { Refused, TokenType, type JsonObject, type Lineage } from '@onward/protocol';
import { OnwardError } from '../errors.ts';
import { decodeIdJag, readIdJag, type IdJag } from '../id-jag.ts';
import { textMember } from './answer.ts';

/** An ID-JAG, bound to the key of the workload that obtained it. */
export interface Grant {
  readonly token: string;
  /** The issuer identifier of the server that redeems it. */
  readonly audience: string;
  /** The workload's client id at that server. */
  readonly clientId: string;
  /** What was granted, which at the root may be less than was asked. */
  readonly scopes: readonly string[];
  readonly resources: readonly string[];
  readonly lineage: Lineage;
  readonly jti: string;
  readonly expiresAt: number;
  /** Present where the chain can be continued. Keep it away from resource servers and their logs. */
  readonly chainId?: string;
}

/** The signature is the audience's to check. The workload only makes sure that its proof was not ignored. */
export function readGrant(body: JsonObject, thumbprint: string): Grant {
  if (body.issued_token_type !== TokenType.idJag) throw new OnwardError('response_invalid', 'No ID-JAG was issued.');
  const token = textMember(body, 'access_token');
  const { audience, clientId, scopes = [], resources = [], lineage, jti, expiresAt, jkt } = inspect(token);
  if (jkt !== thumbprint) throw new OnwardError('grant_unbound', "The grant is not bound to this workload's key.");
  const chainId = body.chain_id === undefined ? undefined : textMember(body, 'chain_id');
  return { token, audience, clientId, scopes, resources, lineage, jti, expiresAt, chainId };
}

function inspect(token: string): IdJag {
  try {
    return readIdJag(decodeIdJag(token));
  } catch (cause) {
    if (!(cause instanceof Refused)) throw cause;
    throw new OnwardError('response_invalid', 'The issued token is not a well-formed ID-JAG.', { cause });
  }
}
