import { readFileSync } from 'node:fs';
import path from 'node:path';
import envPaths from 'env-paths';

export const ADMIN_TOKEN_FILE = 'admin-token';
export const MASTER_KEY_FILE = 'master-key';

/** Under root, PostgreSQL runs as another user, who has no business in root's home. */
export function defaultDataDir(): string {
  return process.platform === 'linux' && process.getuid?.() === 0
    ? '/var/lib/onward'
    : envPaths('onward', { suffix: '' }).data;
}

/** The operator's token that a server in embedded mode has generated, if this user may read it. */
export function readAdminToken(dataDir: string = defaultDataDir()): string | undefined {
  try {
    return readFileSync(path.join(dataDir, ADMIN_TOKEN_FILE), 'utf8').trim();
  } catch {
    return undefined;
  }
}
