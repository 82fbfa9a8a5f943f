import 'reflect-metadata';
import path from 'node:path';
import type { Instant } from '@onward/protocol';
import { EmbeddedPostgres, readOrCreateSecret, Store } from '@onward/store';
import type { DestinationStream } from 'pino';
import { createApplication } from './application.ts';
import { Listener } from './http/listener.ts';
import { createLogger } from './node/logger.ts';
import { Node } from './node/node.ts';
import { ADMIN_TOKEN_FILE, MASTER_KEY_FILE } from './settings/data-folder.ts';
import type { Settings } from './settings/settings.ts';

export interface StartOptions {
  readonly clock?: () => Instant;
  readonly logTo?: DestinationStream;
  /** Where the built console is. The build puts it beside the server. */
  readonly consoleFolder?: string;
}

export interface RunningServer {
  readonly publicUrl: string;
  readonly port: number;
  readonly adminToken?: string;
  /** Lets requests in flight finish first. */
  stop(): Promise<void>;
}

export async function startServer(given: Settings, options: StartOptions = {}): Promise<RunningServer> {
  const { clock = () => Date.now() / 1000, logTo, consoleFolder = path.join(import.meta.dirname, 'console') } = options;
  const log = createLogger(given.logLevel, logTo);
  const started: (() => Promise<void>)[] = [];
  const stop = async (): Promise<void> => {
    for (let close = started.pop(); close; close = started.pop()) await close();
  };

  try {
    // The port is taken first: a clash then shows before any database starts, and probes are answered meanwhile.
    const { identity, port: tlsPort, mutualUrl } = given.tls;
    const listener = await Listener.open(given.host, given.port, tlsPort === undefined ? identity : undefined);
    const listeners = [listener];
    const closeListeners = async (): Promise<void> => void (await Promise.all(listeners.map((each) => each.close())));
    started.push(closeListeners);
    if (tlsPort !== undefined) listeners.push(await Listener.open(given.host, tlsPort, identity));

    const settings = given.databaseUrl ? given : await startEmbedded(given, started);
    const { databaseUrl, masterKey } = settings as Required<Settings>;
    const store = await Store.open({ databaseUrl, masterKey, clock });
    started.push(() => store.close());

    const node = new Node(
      settings,
      settings.publicUrl ?? listener.loopbackUrl,
      clock,
      log,
      mutualUrl ?? (settings.publicUrl ? undefined : listeners[1]?.loopbackUrl),
    );
    const application = await createApplication(node, store, consoleFolder);
    started.push(() => application.close());

    for (const each of listeners) each.serve(application.getHttpAdapter().getInstance().routing);
    started.push(closeListeners);
    if (!settings.adminToken) log.warn('ONWARD_ADMIN_TOKEN is not set, so the admin API admits no operator');
    log.info({ url: node.publicUrl, dataDir: given.databaseUrl ? undefined : given.dataDir }, 'Onward is ready');
    return { publicUrl: node.publicUrl, port: listener.port, adminToken: settings.adminToken, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Starts the embedded database, and fills in the settings that embedded mode generates. */
async function startEmbedded(settings: Settings, started: (() => Promise<void>)[]): Promise<Settings> {
  const { dataDir } = settings;
  const postgres = await EmbeddedPostgres.start(dataDir);
  started.push(() => postgres.stop());
  return {
    ...settings,
    databaseUrl: postgres.url,
    masterKey: settings.masterKey ?? readOrCreateSecret(dataDir, MASTER_KEY_FILE),
    adminToken: settings.adminToken ?? readOrCreateSecret(dataDir, ADMIN_TOKEN_FILE),
  };
}
