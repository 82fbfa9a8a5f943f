// The peer's process: oidc-provider in memory, issuing DPoP-bound ES256 JWTs by client_credentials.
import { Signer } from '@onward/testkit';
import Provider, { type JWK, type JWKS } from 'oidc-provider';

const [port, clientKeys] = process.argv.slice(2) as [string, string];

const provider = new Provider(`http://127.0.0.1:${port}`, {
  jwks: { keys: [new Signer().privateKey.export({ format: 'jwk' }) as JWK] },
  clients: [
    {
      client_id: 'service',
      grant_types: ['client_credentials'],
      response_types: [],
      token_endpoint_auth_method: 'private_key_jwt',
      id_token_signed_response_alg: 'ES256',
      jwks: JSON.parse(clientKeys) as JWKS,
    },
  ],
  ttl: { ClientCredentials: 300 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    dPoP: { enabled: true },
    resourceIndicators: {
      enabled: true,
      getResourceServerInfo: () => ({ scope: 'trips.read', accessTokenFormat: 'jwt', jwt: { sign: { alg: 'ES256' } } }),
    },
  },
});

provider.listen(Number(port), '127.0.0.1');
