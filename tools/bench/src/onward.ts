import { rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { EmbeddedPostgres } from '@onward/store';
import { ServerProcess, temporaryFolder, type Environment } from '@onward/testkit';

/** `onward serve` with its default settings, on a new embedded database unless a data folder is given. */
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

/** The URL of a server's embedded database. */
export function databaseOf({ environment }: ServerProcess): string {
  return EmbeddedPostgres.urlIfRunning(environment.ONWARD_DATA_DIR as string) as string;
}

/** How many events all the streams together have yet to take. */
export async function lagOf({ url }: ServerProcess, except?: string): Promise<number> {
  const lags = [
    ...(await (await fetch(`${url}/metrics`)).text()).matchAll(/^onward_stream_lag_events\{stream="(\w+)"\} (\S+)/gm),
  ];
  return lags.length === 0
    ? Infinity
    : lags.reduce((sum, [, stream, lag]) => sum + (stream === except ? 0 : Number(lag)), 0);
}

/** Waits until the audit view, the tree and the detections have every event. A stream that is left out still adds a few. */
export async function catchUp(server: ServerProcess, except?: string): Promise<void> {
  do await setTimeout(1050);
  while ((await lagOf(server, except)) > (except ? 200 : 0));
}
