import { randomBytes } from 'node:crypto';
import pg from 'pg';

export async function sql<Row extends pg.QueryResultRow>(
  url: string,
  text: string,
  values?: unknown[],
): Promise<Row[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query<Row>(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Makes an empty database in the test run's PostgreSQL, and returns its URL. */
export async function createDatabase(options: string = ''): Promise<string> {
  const url = new URL(process.env.TEST_DATABASE_URL as string);
  const name = `test_${randomBytes(8).toString('hex')}`;
  await sql(url.href, `CREATE DATABASE ${name} ${options}`);
  url.pathname = name;
  return url.href;
}
