import { TokenType, type ExchangeResponse, type IdJagClaims } from '@onward/protocol';
import type { LiveTenant } from '../tenants/live-tenants.ts';

const PREFIX = 'onward_ref_';
/** Keeps a reference's length from telling how long the user's subject is. */
const BLOCK = 512;

/** A grant that its audience has yet to fetch. It is sealed into the reference, so nothing is stored. */
export interface ReferencedGrant {
  readonly claims: IdJagClaims;
  readonly chainId: string;
  readonly client: string;
}

export function sealReference(
  { stored }: LiveTenant,
  grant: ReferencedGrant,
): Pick<ExchangeResponse, 'access_token' | 'issued_token_type' | 'grant'> {
  const json = Buffer.from(JSON.stringify(grant));
  const padded = Buffer.concat([json, Buffer.alloc(BLOCK - (json.length % BLOCK), ' ')]);
  const { aud, client_id, jti, exp, resource, scope, authorization_details, act, cnf } = grant.claims;
  return {
    access_token: PREFIX + stored.vault.seal('grant-reference', padded).toString('base64url'),
    issued_token_type: TokenType.reference,
    grant: { aud, client_id, jti, exp, resource, scope, authorization_details, act, cnf },
  };
}

export function openReference({ stored }: LiveTenant, token: string): ReferencedGrant | undefined {
  const opened = token.startsWith(PREFIX)
    ? stored.vault.tryOpen('grant-reference', token.slice(PREFIX.length))
    : undefined;
  return opened && (JSON.parse(opened.toString()) as ReferencedGrant);
}
