import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { PrismaClient } from '../generated/client.ts';

/** The database did not answer, or did not say whether a write was committed. */
export class StoreUnavailable extends Error {
  constructor(cause: unknown) {
    super('The database is out of reach', { cause });
  }
}

/** Only what the driver can always send. A value that failed on this side would not stop the COMMIT sent behind it. */
export type Parameter = string | number | boolean | null | undefined | Uint8Array | readonly Parameter[];

export interface Statement {
  readonly text: string;
  readonly values?: Parameter[];
}

export interface Database {
  /** For ordinary queries. Every failure is a `StoreUnavailable`. */
  readonly prisma: PrismaClient;
  /** For transactions under a tenant's lock. A pool of its own, so that slow queries cannot starve commits. */
  readonly writers: pg.Pool;
  close(): Promise<void>;
}

export function connect(url: string): Database {
  const readers = createPool(url, { max: 8, query_timeout: 30_000 });
  const writers = createPool(url, { max: 8, query_timeout: 20_000, pipeline: true });
  const prisma = new PrismaClient({ adapter: new PrismaPg(readers) }).$extends({
    query: {
      $allOperations: ({ args, query }) =>
        query(args).catch((cause: unknown) => {
          throw new StoreUnavailable(cause);
        }),
    },
  }) as unknown as PrismaClient;
  return {
    prisma,
    writers,
    async close() {
      await prisma.$disconnect();
      await Promise.all([readers.end(), writers.end()]);
    },
  };
}

function createPool(connectionString: string, options: pg.PoolConfig): pg.Pool {
  const pool = new pg.Pool({
    connectionString,
    application_name: 'onward',
    connectionTimeoutMillis: 5000,
    keepAlive: true,
    ...options,
  });
  // A lost connection fails its own queries and leaves the pool. Unheard, its `error` event would end the process.
  const ignore = (): void => undefined;
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  return pool;
}
