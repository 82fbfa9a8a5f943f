import { randomUUID } from 'node:crypto';
import { Admin } from './admin.ts';
import { ADMIN_TOKEN } from './processes.ts';
import { api, ISSUERS, KEYS, ras, sampleConfig, WIKI_SECRET, type Config } from './sample-config.ts';
import { Signer, type Members } from './signer.ts';
import { readAnswer, tokenRequest, type Answer, type Fields, type TokenRequest } from './token-request.ts';

export const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
export const tokenType = (name: string): string => `urn:ietf:params:oauth:token-type:${name}`;

/** How a token differs from a good one. A member set to `undefined` is left out. */
export interface Change {
  readonly claims?: Members;
  readonly header?: Members;
  readonly signer?: Signer;
}

/** How a request differs from a good one. */
export interface RequestChange {
  readonly client?: string;
  readonly fields?: Fields;
  readonly headers?: Record<string, string | undefined>;
  readonly proof?: Change;
  readonly actorToken?: Change;
  readonly idToken?: Change;
  readonly assertion?: Change;
}

const proofKeys = new Map<string, Signer>();

/** The DPoP key of a client. */
export function keyOf(client: string): Signer {
  if (!proofKeys.has(client)) proofKeys.set(client, new Signer());
  return proofKeys.get(client) as Signer;
}

/** The `act` claim of these workloads, the current one first. */
export function act(...actors: string[]): Members | undefined {
  return actors.reduceRight<Members | undefined>(
    (prior, sub) => ({ iss: ISSUERS.workloads, sub, ...(prior && { act: prior }) }),
    undefined,
  );
}

const sign = (signer: Signer, claims: Members, header: Members, change: Change = {}): Promise<string> =>
  (change.signer ?? signer).sign({ ...claims, ...change.claims }, { ...header, ...change.header });

/** Plays every party around one tenant with the sample config. */
export class SampleTenant {
  readonly issuer: string;
  readonly admin: Admin;
  config = sampleConfig();

  constructor(
    readonly serverUrl: string,
    readonly id: string = `t-${randomUUID().slice(0, 8)}`,
    private readonly clock: () => number = () => Date.now() / 1000,
  ) {
    this.issuer = `${serverUrl}/t/${id}`;
    this.admin = this.adminAt(serverUrl);
  }

  get now(): number {
    return Math.floor(this.clock());
  }

  adminAt(serverUrl: string): Admin {
    return new Admin(`${serverUrl}/api/v1/tenants/${this.id}`, ADMIN_TOKEN);
  }

  async apply(edit?: (config: Config) => unknown, admin: Admin = this.admin): Promise<this> {
    const config = structuredClone(this.config);
    edit?.(config);
    await admin.call('PUT', '/config', config);
    this.config = config;
    return this;
  }

  idToken(client: string, change?: Change): Promise<string> {
    const { now } = this;
    const user = { sub: 'employee-1042', email: 'employee-1042@acme.example', groups: ['staff'], sid: 'sid-1042' };
    const signIn = { auth_time: now - 60, acr: 'urn:example:loa:2', amr: ['pwd', 'mfa'] };
    return sign(KEYS.sso, { iss: ISSUERS.sso, aud: client, iat: now, exp: now + 600, ...user, ...signIn }, {}, change);
  }

  actorToken(client: string, change?: Change): Promise<string> {
    const claims = {
      iss: ISSUERS.workloads,
      sub: client,
      aud: this.issuer,
      exp: this.now + 3600,
      cnf: { jkt: keyOf(client).jkt },
    };
    return sign(KEYS.workloads, claims, {}, change);
  }

  proof(client: string, change?: Change): Promise<string> {
    const signer = change?.signer ?? keyOf(client);
    const claims = { jti: randomUUID(), htm: 'POST', htu: `${this.issuer}/token`, iat: this.now };
    return sign(signer, claims, { typ: 'dpop+jwt', kid: undefined, jwk: signer.jwk }, change);
  }

  assertion(chainId: string, client: string = 'travel-service', change?: Change): Promise<string> {
    const { now } = this;
    const binding = { chain_id: chainId, act: act(client, 'expense-app'), cnf: { jkt: keyOf(client).jkt } };
    const claims = {
      iss: ISSUERS.authority,
      aud: this.issuer,
      ...binding,
      iat: now,
      exp: now + 300,
      jti: randomUUID(),
    };
    return sign(KEYS.authority, claims, { typ: 'oauth-identity-continuation+jwt' }, change);
  }

  /** The parameters of `private_key_jwt` for `expense-app`, in place of its actor token. */
  async clientAssertion(change?: Change): Promise<Fields> {
    const claims = { iss: 'expense-app', sub: 'expense-app', aud: this.issuer, jti: randomUUID(), exp: this.now + 60 };
    return {
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await sign(KEYS.app, claims, {}, change),
      actor_token: undefined,
      actor_token_type: undefined,
    };
  }

  /** A direct exchange for the Expenses API. `wiki` sends its secret, and any other client an actor token. */
  async directRequest(change: RequestChange = {}): Promise<TokenRequest> {
    const { client = 'expense-app' } = change;
    return this.request(client, change, {
      subject_token: await this.idToken(client, change.idToken),
      subject_token_type: tokenType('id_token'),
      audience: ras('expenses'),
      resource: api('expenses'),
      scope: 'expenses.read',
    });
  }

  /** A continuation to the Travel API. */
  async hopRequest(chainId: string, change: RequestChange = {}): Promise<TokenRequest> {
    const { client = 'travel-service' } = change;
    return this.request(client, change, {
      subject_token: change.fields?.subject_token ?? (await this.assertion(chainId, client, change.assertion)),
      subject_token_type: tokenType('identity-continuation'),
      audience: ras('travel'),
      resource: api('travel'),
      scope: 'trips.read',
    });
  }

  /** `via` is another node with the same public URL. */
  async send(request: TokenRequest, via: string = this.serverUrl): Promise<Answer> {
    return readAnswer(await fetch(`${via}/t/${this.id}/token`, { method: 'POST', ...request }));
  }

  async direct(change?: RequestChange): Promise<Answer> {
    return this.send(await this.directRequest(change));
  }

  async hop(chainId: string, change?: RequestChange): Promise<Answer> {
    return this.send(await this.hopRequest(chainId, change));
  }

  /** Establishes a continuable chain, and returns its id. */
  async root(change?: RequestChange): Promise<string> {
    const { body } = await this.direct(change);
    if (typeof body.chain_id !== 'string') throw new Error(`No chain was established: ${JSON.stringify(body)}`);
    return body.chain_id;
  }

  private async request(client: string, change: RequestChange, subject: Fields): Promise<TokenRequest> {
    const credentials =
      client === 'wiki'
        ? { client_id: client, client_secret: WIKI_SECRET }
        : {
            actor_token: change.fields?.actor_token ?? (await this.actorToken(client, change.actorToken)),
            actor_token_type: tokenType('jwt'),
          };
    const dpop = client === 'wiki' && !change.proof ? undefined : await this.proof(client, change.proof);
    const fields = {
      grant_type: TOKEN_EXCHANGE,
      requested_token_type: tokenType('id-jag'),
      ...subject,
      ...credentials,
    };
    return tokenRequest({ ...fields, ...change.fields }, { dpop, ...change.headers });
  }
}
