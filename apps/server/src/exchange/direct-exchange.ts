import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { decideDirect, isRefusal, profileOf, type Client, type IdentityProvider, type Tenant } from '@onward/domain';
import {
  decodeJwt,
  MAX_TEXT,
  readIdToken,
  Refused,
  requireSoundText,
  textClaim,
  type ExchangeRequest,
  type Refusal,
  type SignIn,
} from '@onward/protocol';
import { newChainId, Store } from '@onward/store';
import { IssuerKeys } from '../keys/issuer-keys.ts';
import { Node } from '../node/node.ts';
import type { Caller } from './client-authentication.ts';
import type { Trial } from './findings.ts';
import { Grants, type Offer } from './grants.ts';

/** The first hop: an ID token for an ID-JAG, and the chain's envelope with it. */
@Injectable()
export class DirectExchange {
  constructor(
    private readonly node: Node,
    private readonly store: Store,
    private readonly keys: IssuerKeys,
    private readonly grants: Grants,
  ) {}

  async propose(
    { subjectToken, access }: ExchangeRequest,
    { client, jkt }: Caller,
    { tenant, findings }: Trial,
  ): Promise<Offer | Refusal> {
    const { provider, signIn } = await this.verifyIdToken(subjectToken, client, tenant);
    const profile = profileOf(signIn, tenant);
    requireSoundText('id_token', 'claims', profile.claims, MAX_TEXT);
    const enrolled = await this.store.users.enrol(tenant.stored, { provider, user: signIn.user }, profile);
    const session = signIn.sid && tenant.stored.vault.hash('session', provider.issuer, signIn.sid);
    findings.learn({ ...enrolled, session });

    const holder = { ...enrolled, session, provider: provider.issuer };
    const user = await this.grants.userFor(tenant, access.audience, holder, profile);
    const { authentication, sessionEnd } = signIn;
    const request = { client, jkt, access, user, jti: randomUUID(), authentication, sessionEnd };
    const decision = decideDirect(request, tenant, this.node.now());
    findings.learn({ policy: decision.policy });
    if (isRefusal(decision)) return decision;

    const { policy, continuable, envelope, grant } = decision;
    const chainId = newChainId();
    return {
      proposal: {
        kind: 'root',
        chainId,
        origin: { ...holder, client: client.id, policy, continuable, envelope },
        grant,
      },
      response: await this.grants.sign(tenant, decision, holder, continuable ? chainId : undefined),
    };
  }

  private async verifyIdToken(
    token: string,
    client: Client,
    tenant: Tenant,
  ): Promise<{ provider: IdentityProvider; signIn: SignIn }> {
    const jwt = decodeJwt('id_token', token);
    const iss = textClaim(jwt, 'iss');
    const provider = tenant.identityProviders.get(iss);
    if (!provider) throw new Refused('id_token_untrusted', { field: 'iss', value: iss });
    await this.keys.verify(jwt, provider.keys, tenant);
    const signIn = readIdToken(jwt, {
      clientId: client.ssoClientIds.get(provider.id) ?? client.id,
      userClaim: provider.userClaim,
      groupsClaim: provider.groupsClaim,
      now: this.node.now(),
      skew: tenant.clockSkew,
    });
    return { provider, signIn };
  }
}
