import { hash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Client, Tenant } from '@onward/domain';
import { decodeJwt, readActorToken, Refused, textClaim, type Jwt, type WorkloadIdentity } from '@onward/protocol';
import { LRUCache } from 'lru-cache';
import { IssuerKeys } from '../keys/issuer-keys.ts';
import { Node } from '../node/node.ts';

export interface ProvenWorkload {
  readonly workload: WorkloadIdentity;
  readonly client: Client;
}

@Injectable()
export class ActorTokens {
  /** A workload sends one token with many requests. Only the signature's arithmetic is spared: all else is checked anew. */
  private readonly verified = new LRUCache<string, { jwt: Jwt; signer: string }>({
    maxSize: 8 * 2 ** 20,
    sizeCalculation: ({ jwt }) => jwt.signingInput.length,
  });

  constructor(
    private readonly node: Node,
    private readonly keys: IssuerKeys,
  ) {}

  /** `jkt` is the thumbprint of the key that the request proved. */
  async verify(token: string, jkt: string | undefined, tenant: Tenant): Promise<ProvenWorkload> {
    const name = hash('sha256', token, 'base64');
    const known = this.verified.get(name);
    // The copy keeps the cache from holding on to the whole request that the token is a slice of.
    const jwt = known?.jwt ?? decodeJwt('actor_token', Buffer.from(token).toString());

    const iss = textClaim(jwt, 'iss');
    const issuer = tenant.workloadIssuers.get(iss);
    if (!issuer) throw new Refused('actor_token_untrusted', { field: 'iss', value: iss });
    const signer = await this.keys.verify(jwt, issuer.keys, tenant, known?.signer);
    if (!known) this.verified.set(name, { jwt, signer });

    const workload = readActorToken(jwt, {
      audience: tenant.issuer,
      jkt,
      now: this.node.now(),
      skew: tenant.clockSkew,
    });
    const client = issuer.clients.get(workload.sub);
    if (!client) throw new Refused('workload_unregistered', { field: 'sub', value: workload.sub });
    return { workload, client };
  }
}
