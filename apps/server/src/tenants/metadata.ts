import type { Tenant } from '@onward/domain';
import { GrantType, TokenType } from '@onward/protocol';

/** RFC 8414 and OpenID Connect Discovery in one document. MCP clients require the members of both. */
export function metadataOf({ issuer, acceptedAlgorithms, signingAlgorithm }: Tenant): object {
  return {
    issuer,
    authorization_endpoint: `${issuer}/authorize`,
    token_endpoint: `${issuer}/token`,
    jwks_uri: `${issuer}/jwks`,
    response_types_supported: [],
    code_challenge_methods_supported: ['S256'],
    grant_types_supported: [GrantType.tokenExchange],
    identity_chaining_requested_token_types_supported: [TokenType.idJag],
    token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post', 'private_key_jwt'],
    token_endpoint_auth_signing_alg_values_supported: acceptedAlgorithms,
    dpop_signing_alg_values_supported: acceptedAlgorithms,
    subject_types_supported: ['pairwise', 'public'],
    id_token_signing_alg_values_supported: [signingAlgorithm],
  };
}
