import { EmbeddedPostgres, readOrCreateSecret } from '@onward/store';
import { ADMIN_TOKEN_FILE, MASTER_KEY_FILE, OTHER_MASTER_KEY_FILE, readSecretFile } from './settings/data-folder.ts';
import type { Settings } from './settings/settings.ts';

export interface Embedded {
  /** With what embedded mode generates filled in. */
  readonly settings: Settings;
  stop(): Promise<void>;
}

export async function startEmbedded(given: Settings): Promise<Embedded> {
  const { dataDir } = given;
  const postgres = await EmbeddedPostgres.start(dataDir);
  try {
    const masterKey = given.masterKey ?? readOrCreateSecret(dataDir, MASTER_KEY_FILE);
    const adminToken = given.adminToken ?? readOrCreateSecret(dataDir, ADMIN_TOKEN_FILE);
    const otherMasterKey = given.otherMasterKey ?? readSecretFile(dataDir, OTHER_MASTER_KEY_FILE);
    return {
      settings: { ...given, databaseUrl: postgres.url, masterKey, otherMasterKey, adminToken },
      stop: () => postgres.stop(),
    };
  } catch (error) {
    await postgres.stop();
    throw error;
  }
}
