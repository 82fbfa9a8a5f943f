import { randomBytes } from 'node:crypto';
import { exportJWK, generateKeyPair } from 'jose';
import type { Configuration } from 'oidc-provider';
import type { Listener } from '../stage/stage.ts';
import type { Employee } from './employee.ts';
import { loadProvider } from './load-provider.ts';
import { serveLogin } from './login.ts';
import { Records } from './records.ts';

/** An app's registration at the provider. */
export interface SsoClient {
  readonly id: string;
  readonly secret: string;
  readonly redirectUri: string;
}

/** The company's own OpenID provider, where Okta or Entra ID would stand. It knows nothing of Onward. */
export async function serveProvider(listener: Listener, employee: Employee, client: SsoClient): Promise<void> {
  const Provider = await loadProvider();
  const provider = new Provider(listener.url, await configure(employee, client));
  const serveProtocol = provider.callback();
  listener.serveNode((incoming, outgoing) =>
    incoming.url?.startsWith('/login/')
      ? serveLogin(provider, employee, incoming, outgoing)
      : serveProtocol(incoming, outgoing),
  );
}

async function configure({ id, email, groups }: Employee, client: SsoClient): Promise<Configuration> {
  const { privateKey } = await generateKeyPair('ES256', { extractable: true });
  return {
    adapter: Records,
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: [randomBytes(32).toString('base64url')] },
    clients: [
      {
        client_id: client.id,
        client_secret: client.secret,
        redirect_uris: [client.redirectUri],
        id_token_signed_response_alg: 'ES256',
        require_auth_time: true,
      },
    ],
    pkce: { required: () => true },
    claims: { openid: ['sub', 'amr'], email: ['email', 'email_verified'], groups: ['groups'] },
    // Onward reads the user's groups from the ID token, and never calls the userinfo endpoint.
    conformIdTokenClaims: false,
    findAccount: (_, sub) =>
      sub === id ? { accountId: id, claims: () => ({ sub, email, email_verified: true, groups }) } : undefined,
    features: { devInteractions: { enabled: false }, rpInitiatedLogout: { enabled: false } },
    interactions: { url: (_, { uid }) => `/login/${uid}` },
    clientBasedCORS: () => false,
    renderError: (context, { error, error_description }) => {
      context.body = { error, error_description };
    },
    ttl: { AccessToken: 300, IdToken: 600, Interaction: 600, Grant: 3600, Session: 3600 },
  };
}
