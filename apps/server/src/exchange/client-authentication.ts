import { hash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Client } from '@onward/domain';
import {
  decodeJwt,
  readClientAssertion,
  readClientCredentials,
  Refused,
  textClaim,
  verifyProof,
  type ClientCredentials,
  type Refusal,
  type SingleUse,
  type WorkloadIdentity,
} from '@onward/protocol';
import { IssuerKeys } from '../keys/issuer-keys.ts';
import { FailedAuthentications } from '../node/failed-authentications.ts';
import { Node } from '../node/node.ts';
import { RateCounter } from '../node/rate-counter.ts';
import { ActorTokens } from './actor-tokens.ts';
import type { Trial } from './findings.ts';
import { fieldOf } from './token-request.ts';

/** Who a request has proved itself to be. */
export interface Caller {
  readonly client: Client;
  /** The thumbprint of its DPoP key. */
  readonly jkt?: string;
  /** What its actor token says. */
  readonly workload?: WorkloadIdentity;
}

const nameOf = (tenantId: string, { kind, owner, jti }: SingleUse): string =>
  hash('sha256', JSON.stringify([tenantId, kind, owner, jti]), 'base64');

@Injectable()
export class ClientAuthentication {
  private readonly requests = new RateCounter();
  private readonly replayed = new LRUCache<string, true>({ max: 50_000 });

  constructor(
    private readonly node: Node,
    private readonly keys: IssuerKeys,
    private readonly actorTokens: ActorTokens,
    private readonly failures: FailedAuthentications,
  ) {}

  /** Every credential in the request must be good, and all must name one client. */
  async authenticate(trial: Trial): Promise<Caller> {
    const { request, tenant } = trial;
    const credentials = readClientCredentials(request.form, request.authorization);
    const actorToken = fieldOf(request, 'actor_token');
    if (!credentials && actorToken === undefined) throw new Refused('client_unauthenticated');

    const registered = credentials && this.admit(await this.verifyCredentials(credentials, trial), trial);
    const jkt = this.verifyKeyProof(trial);
    const actor = actorToken === undefined ? undefined : await this.actorTokens.verify(actorToken, jkt, tenant);
    if (!registered) trial.findings.authenticator = trial.findings.singleUses.at(-1);
    const client = registered ?? this.admit(actor?.client as Client, trial);

    const named = [actor?.client.id, fieldOf(request, 'client_id')];
    if (named.some((id) => id !== undefined && id !== client.id)) throw new Refused('client_mismatch');
    return { client, jkt, workload: actor?.workload };
  }

  /** Only a commit can tell a replay. Once one has, further copies count as failed authentications. */
  noteRefusal({ tenant, findings: { authenticator } }: Trial, { reason }: Refusal): void {
    if (authenticator && reason === `${authenticator.kind}_replayed`)
      this.replayed.set(nameOf(tenant.id, authenticator), true);
  }

  /** A client's rate is counted only once it is proven, so that nobody else can use it up. */
  private admit(client: Client, { tenant, findings, isRetry }: Trial): Client {
    findings.learn({ client: client.id });
    const { authenticator } = findings;
    if (authenticator && this.replayed.size > 0 && this.replayed.has(nameOf(tenant.id, authenticator))) {
      throw new Refused(`${authenticator.kind}_replayed`);
    }
    findings.proven = true;
    const [key, now] = [`${tenant.id} ${client.id}`, this.node.now()];
    const count = isRetry ? this.requests.count(key, now) : this.requests.add(key, now);
    if (count > tenant.clientRateLimit) throw new Refused('too_many_requests');
    if (!client.enabled) throw new Refused('client_disabled');
    return client;
  }

  private async verifyCredentials(credentials: ClientCredentials, trial: Trial): Promise<Client> {
    if (credentials.method === 'private_key_jwt') return this.verifyAssertion(credentials.assertion, trial);
    const { request, tenant, findings } = trial;
    const { clientId, secrets } = credentials;
    findings.claimClient(clientId);
    // Past the limit a secret is not even compared, or guessing would go on. A signature cannot be guessed.
    if (this.failures.exhausted(tenant.id, request.address)) throw new Refused('too_many_failures');
    const matches = secrets.some((secret) => tenant.stored.secrets.matches(clientId, secret));
    const client = tenant.clients.get(clientId);
    if (!client || !matches) throw new Refused(client ? 'client_secret_wrong' : 'client_unknown');
    return client;
  }

  private async verifyAssertion(assertion: string, { request, tenant, findings }: Trial): Promise<Client> {
    const jwt = decodeJwt('client_assertion', assertion);
    findings.claimClient(textClaim(jwt, 'sub'));
    const moment = { now: this.node.now(), skew: tenant.clockSkew };
    const singleUse = readClientAssertion(
      jwt,
      [tenant.issuer, `${tenant.issuer}/token`, `${tenant.issuer}/${request.endpoint}`],
      moment,
    );
    const client = tenant.clients.get(singleUse.owner);
    if (!client?.keys) throw new Refused(client ? 'client_assertion_bad_signature' : 'client_unknown');
    await this.keys.verify(jwt, client.keys, tenant);
    findings.singleUses.push((findings.authenticator = singleUse));
    return client;
  }

  private verifyKeyProof({ request, tenant, findings }: Trial): string | undefined {
    if (request.proof === undefined) return undefined;
    const { jkt, singleUse } = verifyProof(request.proof, {
      method: 'POST',
      url: `${tenant.issuer}/${request.endpoint}`,
      algorithms: tenant.acceptedAlgorithms,
      now: this.node.now(),
      skew: tenant.clockSkew,
    });
    findings.singleUses.push(singleUse);
    return jkt;
  }
}
