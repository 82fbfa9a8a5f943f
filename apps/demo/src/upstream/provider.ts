import { randomBytes } from 'node:crypto';
import { exportJWK, generateKeyPair } from 'jose';
import type { Configuration } from 'oidc-provider';
import type { Listener } from '../stage/stage.ts';
import type { Employee } from './employee.ts';
import { loadProvider } from './load-provider.ts';
import { serveLogin } from './login.ts';
import { Records } from './records.ts';

/** A client's registration at an OpenID provider. */
export interface SsoClient {
  readonly id: string;
  readonly secret: string;
  readonly redirectUri: string;
}

/** The company's own OpenID provider, where Okta or Entra ID would stand. To it, Onward is one more client. */
export async function serveProvider(
  listener: Listener,
  employees: readonly Employee[],
  client: SsoClient,
  logoutUri: string,
): Promise<void> {
  const Provider = await loadProvider();
  const provider = new Provider(listener.url, await configure(employees, client, logoutUri));
  const serveProtocol = provider.callback();
  listener.serveNode((incoming, outgoing) =>
    incoming.url?.startsWith('/login/')
      ? serveLogin(provider, employees, incoming, outgoing)
      : serveProtocol(incoming, outgoing),
  );
}

async function configure(employees: readonly Employee[], client: SsoClient, logoutUri: string): Promise<Configuration> {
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
        backchannel_logout_uri: logoutUri,
        backchannel_logout_session_required: true,
      },
    ],
    pkce: { required: () => true },
    claims: { openid: ['sub', 'amr'], email: ['email', 'email_verified'], groups: ['groups'] },
    findAccount(_, sub) {
      const { email, groups } = employees.find(({ id }) => id === sub) ?? {};
      return email ? { accountId: sub, claims: () => ({ sub, email, email_verified: true, groups }) } : undefined;
    },
    features: {
      devInteractions: { enabled: false },
      backchannelLogout: { enabled: true },
      rpInitiatedLogout: {
        logoutSource: (context, form) =>
          void (context.body = `<!doctype html>${form}<button form="op.logoutForm" name="logout" value="yes">Sign out</button>`),
        postLogoutSuccessSource: (context) => void (context.body = 'You are signed out.'),
      },
    },
    // Its own client refuses loopback, where the demo's Onward is.
    fetch: (url, init) => fetch(url, { ...init, dispatcher: undefined } as RequestInit),
    interactions: { url: (_, { uid }) => `/login/${uid}` },
    clientBasedCORS: () => false,
    renderError: (context, { error, error_description }) => {
      context.body = { error, error_description };
    },
    ttl: { AccessToken: 300, IdToken: 600, Interaction: 600, Grant: 3600, Session: 3600 },
  };
}
