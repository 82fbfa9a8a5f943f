import { tokenRequest, tokenType, UpstreamProvider, WIKI_SECRET } from '@onward/testkit';
import * as oidc from 'openid-client';
import { beforeEach } from 'vitest';
import { useServer } from './harness.ts';

export const REDIRECT_URI = 'https://wiki.example/back?from=sso';

/** A tenant whose wiki signs users in through Onward to a real provider, with openid-client. */
export function useSignIn() {
  const server = useServer();
  const world = {
    server,
    tenant: undefined,
    upstream: undefined,
    client: undefined,
    /** The authorization request's URL, and what is needed to redeem its answer. */
    async begin(parameters = {}) {
      const checks = {
        pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
        expectedState: 'a b&c',
        expectedNonce: oidc.randomNonce(),
      };
      const url = oidc.buildAuthorizationUrl(world.client, {
        redirect_uri: 'https://wiki.example/back',
        scope: 'openid email offline_access',
        state: checks.expectedState,
        nonce: checks.expectedNonce,
        code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
        code_challenge_method: 'S256',
        ...parameters,
      });
      return { url, checks };
    },
    async authorize(parameters?) {
      const { url, checks } = await world.begin(parameters);
      return { ...(await world.upstream.browse(url)), checks };
    },
    async signIn(parameters?, options?) {
      const { url, checks } = await world.authorize(parameters);
      return oidc.authorizationCodeGrant(world.client, url, checks, undefined, options);
    },
    exchange: (subject_token, type, change = {}) =>
      world.tenant.direct({
        client: 'wiki',
        proof: {},
        ...change,
        fields: { subject_token, subject_token_type: tokenType(type), ...change.fields },
      }),
    /** A request of the wiki's to the token endpoint. */
    post: (fields) => world.tenant.send(tokenRequest({ client_id: 'wiki', client_secret: WIKI_SECRET, ...fields })),
  };
  beforeEach(async () => {
    server.followRealTime();
    const tenant = (world.tenant = await server.tenant());
    const upstream = (world.upstream = await UpstreamProvider.start(tenant.issuer));
    await tenant.apply((config) => {
      config.identityProviders = [upstream.entry()];
      Object.assign(config.clients[3], {
        redirectUris: ['https://wiki.example/back', REDIRECT_URI],
        refreshTokens: { lifetime: '14d' },
        release: ['email', 'name'],
      });
      config.policies[0].clients.push('wiki');
    });
    const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
    world.client = await oidc.discovery(new URL(tenant.issuer), 'wiki', WIKI_SECRET, undefined, { execute });
    return () => upstream.close();
  });
  return world;
}
