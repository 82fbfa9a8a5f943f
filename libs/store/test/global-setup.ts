import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { EmbeddedPostgres } from '../src/embedded/postgres.ts';

/** One real PostgreSQL for the run. Each test file makes its own database in it. */
export default async function setup() {
  const dir = mkdtempSync(path.join(tmpdir(), 'onward-test-'));
  const postgres = await EmbeddedPostgres.start(dir);
  process.env.TEST_DATABASE_URL = postgres.url;
  return async () => {
    await postgres.stop();
    rmSync(dir, { recursive: true, force: true });
  };
}
