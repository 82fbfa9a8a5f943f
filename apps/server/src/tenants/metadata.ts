import type { Tenant } from '@onward/domain';
import { GRANT_TYPES, GrantType, SIGN_IN_SCOPES, TokenType } from '@onward/protocol';

const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'private_key_jwt'];

/** RFC 8414 and OpenID Connect Discovery in one document. MCP clients require the members of both. */
export function metadataOf({ issuer, acceptedAlgorithms, signingAlgorithm, providers, clients }: Tenant): object {
  const signsIn = providers.some(({ signIn }) => signIn);
  return {
    issuer,
    authorization_endpoint: `${issuer}/authorize`,
    token_endpoint: `${issuer}/token`,
    userinfo_endpoint: `${issuer}/userinfo`,
    revocation_endpoint: `${issuer}/revoke`,
    global_token_revocation_endpoint: `${issuer}/global-token-revocation`,
    jwks_uri: `${issuer}/jwks`,
    scopes_supported: SIGN_IN_SCOPES,
    response_types_supported: signsIn ? ['code'] : [],
    response_modes_supported: ['query'],
    authorization_response_iss_parameter_supported: true,
    request_uri_parameter_supported: false,
    code_challenge_methods_supported: ['S256'],
    grant_types_supported: GRANT_TYPES.filter((type) => signsIn || type !== GrantType.authorizationCode),
    identity_chaining_requested_token_types_supported: [TokenType.idJag],
    token_endpoint_auth_methods_supported: AUTH_METHODS,
    token_endpoint_auth_signing_alg_values_supported: acceptedAlgorithms,
    revocation_endpoint_auth_methods_supported: AUTH_METHODS,
    revocation_endpoint_auth_signing_alg_values_supported: acceptedAlgorithms,
    dpop_signing_alg_values_supported: acceptedAlgorithms,
    subject_types_supported: ['pairwise', 'public'],
    id_token_signing_alg_values_supported: [
      ...new Set([signingAlgorithm, ...[...clients.values()].map((client) => client.signingAlgorithm)]),
    ],
  };
}
