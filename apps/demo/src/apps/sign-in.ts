import type { Handler } from '@onward/sdk';
import * as oidc from 'openid-client';
import type { SsoClient } from '../upstream/provider.ts';
import { Sessions } from './sessions.ts';

export interface SignedIn {
  readonly idToken: string;
  readonly subject: string;
  readonly email: string;
}

interface Attempt {
  readonly pkceCodeVerifier: string;
  readonly expectedState: string;
  readonly expectedNonce: string;
}

/** The routes of an ordinary OpenID Connect sign-in: the authorization code flow with PKCE. */
export function signInRoutes(issuer: string, client: SsoClient, users: Sessions<SignedIn>): Record<string, Handler> {
  // Asked for each time, because the tenant is set up after the app has started.
  const discover = (): Promise<oidc.Configuration> =>
    oidc.discovery(new URL(issuer), client.id, undefined, oidc.ClientSecretBasic(client.secret), {
      // In the demo Onward speaks plain HTTP on loopback, so the ID token's signature is checked in place of TLS.
      execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
    });
  const attempts = new Sessions<Attempt>('attempt');

  async function begin(): Promise<Response> {
    const attempt = {
      pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
      expectedState: oidc.randomState(),
      expectedNonce: oidc.randomNonce(),
    };
    const url = oidc.buildAuthorizationUrl(await discover(), {
      redirect_uri: client.redirectUri,
      scope: 'openid email',
      state: attempt.expectedState,
      nonce: attempt.expectedNonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(attempt.pkceCodeVerifier),
      code_challenge_method: 'S256',
    });
    return attempts.redirectWith(attempt, url.href);
  }

  async function finish(request: Request): Promise<Response> {
    const attempt = attempts.take(request);
    if (!attempt) return Response.json({ error: 'no_sign_in_under_way' }, { status: 400 });
    const tokens = await oidc.authorizationCodeGrant(await discover(), new URL(request.url), attempt);
    const claims = tokens.claims();
    if (!tokens.id_token || typeof claims?.email !== 'string')
      throw new Error('The provider did not say who signed in.');
    return users.redirectWith({ idToken: tokens.id_token, subject: claims.sub, email: claims.email }, '/me');
  }

  return { 'GET /sign-in': begin, [`GET ${new URL(client.redirectUri).pathname}`]: finish };
}
