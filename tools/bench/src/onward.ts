import { readFileSync, rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { keyOf, ServerProcess, temporaryFolder, type Environment, type SampleTenant } from '@onward/testkit';
import type { Subject } from './measure/load.ts';
import { tokenCheck } from './measure/token-check.ts';

/** `onward serve` with its default settings, on a new embedded database. */
export async function withOnward<T>(
  use: (server: ServerProcess) => Promise<T>,
  environment: Environment = {},
): Promise<T> {
  const dataDir = temporaryFolder();
  const server = await ServerProcess.start({ ONWARD_DATA_DIR: dataDir, ...environment });
  try {
    return await use(server);
  } finally {
    await server.stop();
    rmSync(dataDir, { recursive: true });
  }
}

/** Continuations, spread over the chains of as many users. Each has its own assertion and proof. */
export async function continuations(
  server: ServerProcess,
  tenant: SampleTenant,
  users: number = 500,
): Promise<Subject> {
  const chains: string[] = [];
  while (chains.length < users) {
    chains.push(
      await tenant.root({ idToken: { claims: { sub: `user-${chains.length}`, sid: `sid-${chains.length}` } } }),
    );
  }
  const fields = { actor_token: await tenant.actorToken('travel-service') };
  return {
    name: 'Onward',
    pid: server.child.pid as number,
    check: await tokenCheck(`${tenant.issuer}/jwks`, 'trips.read', keyOf('travel-service').jkt),
    prepare: async (index) => ({
      url: `${tenant.issuer}/token`,
      request: await tenant.hopRequest(chains[index % users] as string, { fields }),
    }),
  };
}

/** The URL of a server's embedded database. */
export function databaseOf({ environment }: ServerProcess): string {
  const read = (file: string): string => readFileSync(`${environment.ONWARD_DATA_DIR}/${file}`, 'utf8').trim();
  return `postgresql://onward:${read('database-password')}@127.0.0.1:${read('postgresql/postmaster.pid').split('\n')[3]}/postgres`;
}

export async function catchUp({ admin }: SampleTenant): Promise<void> {
  while (!(await admin.caughtUp())) await setTimeout(250);
}
