import { Injectable } from '@nestjs/common';
import {
  findAudience,
  type ChainOrigin,
  type Permit,
  type Profile,
  type Proposal,
  type SubjectRule,
  type User,
} from '@onward/domain';
import { JoseType, Refused, signJwt, TokenType, type ExchangeResponse, type SigningKey } from '@onward/protocol';
import { Store } from '@onward/store';
import type { LiveTenant } from '../tenants/live-tenants.ts';

/** A grant that is signed but not committed. The response must not leave before it is. */
export interface Offer {
  readonly proposal: Proposal;
  readonly response: ExchangeResponse;
}

type Holder = Pick<ChainOrigin, 'user' | 'provider'>;

/** What direct exchanges and continuations share: naming the user for an audience, and signing. */
@Injectable()
export class Grants {
  constructor(private readonly store: Store) {}

  /** The user as a decision about this audience needs them. */
  async userFor(
    tenant: LiveTenant,
    audienceIssuer: string,
    { user, provider }: Holder,
    profile: Profile,
  ): Promise<User> {
    const audience = findAudience(tenant, audienceIssuer);
    const mapped = audience?.subject.mode === 'directory' || audience?.audSub?.mode === 'directory';
    return {
      ...profile,
      provider: tenant.identityProviders.get(provider)?.id ?? '',
      pairwiseSubject: (sector) => tenant.stored.vault.hash('pairwise', user, sector),
      mappedSubject: mapped ? await this.store.subjects.findMapping(tenant.stored, audience.issuer, user) : undefined,
    };
  }

  async sign(
    tenant: LiveTenant,
    { audience, claims }: Permit,
    holder: Holder,
    chainId?: string,
  ): Promise<ExchangeResponse> {
    await this.recordSubject(tenant, audience.issuer, audience.subject, claims.sub, holder);
    if (audience.audSub && claims.aud_sub !== undefined) {
      // An issuer identifier has no fragment, so this keeps the two kinds of subject apart.
      await this.recordSubject(tenant, `${audience.issuer}#aud_sub`, audience.audSub, claims.aud_sub, holder);
    }
    const key = tenant.stored.signingKeys.findLast(({ alg }) => alg === audience.signingAlgorithm) as SigningKey;
    return {
      access_token: signJwt(JoseType.idJag, claims, key),
      issued_token_type: TokenType.idJag,
      token_type: 'N_A',
      expires_in: claims.exp - claims.iat,
      scope: claims.scope,
      chain_id: chainId,
    };
  }

  /** Unless the audience lists the providers that share its names, a claim belongs to the first provider to use it. */
  private async recordSubject(
    tenant: LiveTenant,
    audience: string,
    rule: SubjectRule,
    subject: string,
    { user: userId, provider: issuer }: Holder,
  ): Promise<void> {
    const contested = rule.mode === 'claim' && !rule.providers;
    const rivals = contested ? [...tenant.identityProviders.keys()].filter((other) => other !== issuer) : [];
    if (!(await this.store.subjects.record(tenant.stored, { audience, subject, userId, issuer, rivals }))) {
      throw new Refused('subject_conflict');
    }
  }
}
