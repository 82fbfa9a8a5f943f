import { generateKey, Workload, type ClientAuthentication, type KeyPair, type WorkloadIdentity } from '@onward/sdk';
import { SignJWT } from 'jose';
import { routes } from '../stage/routes.ts';
import type { Stage } from '../stage/stage.ts';

/** A running program with an identity. Its id is also its client id, at Onward and at its authorization server. */
export interface Member {
  readonly id: string;
  readonly identity: WorkloadIdentity;
  readonly key: KeyPair;
  readonly workload: Workload;
  readonly client: ClientAuthentication;
}

export interface WorkloadIssuer {
  readonly id: string;
  readonly issuer: string;
  readonly jwksUri: string;
  enrol(id: string): Promise<Member>;
}

/** One vendor's platform. Like a SPIFFE agent, it hands its workloads their tokens locally and publishes its keys. */
export async function startWorkloadIssuer(stage: Stage, id: string, broker: string): Promise<WorkloadIssuer> {
  const listener = await stage.listen();
  const { url: issuer } = listener;
  const { alg, privateKey, publicJwk } = await generateKey();
  listener.serve(routes({ 'GET /jwks': async () => Response.json({ keys: [publicJwk] }) }));

  async function enrol(sub: string): Promise<Member> {
    const key = await generateKey();
    const identity = { iss: issuer, sub };
    const actorToken = (aud: string): Promise<string> =>
      new SignJWT({ ...identity, aud, cnf: { jkt: key.thumbprint } })
        .setProtectedHeader({ alg, kid: publicJwk.kid })
        .setIssuedAt()
        .setExpirationTime('5m')
        .sign(privateKey);
    const workload = new Workload({ issuer: broker, key, actorToken, timeoutMs: 30_000 });
    return { id: sub, identity, key, workload, client: { method: 'private_key_jwt', clientId: sub, key } };
  }
  return { id, issuer, jwksUri: `${issuer}/jwks`, enrol };
}
