import type pg from 'pg';
import type { Parameter, Statement } from './database.ts';
import { Gathered } from './gathered.ts';

/** A tenant's id, and then the value of each further column that the probe names. */
export type Key = readonly Parameter[];

/**
 * A query for one row for each of many keys, by one probe of an index for each.
 *
 * With `key = ANY($2)` the planner reads all of a tenant's rows whenever its statistics say that those are few.
 * They say so of every new tenant, and of every table that has just filled. The subqueries hide the arrays' length
 * from it, or it would plan a prepared probe anew each time.
 */
export function probe(
  columns: string,
  table: string,
  key: Readonly<Record<string, 'text' | 'uuid'>>,
  order: string = '',
): string {
  const parts = Object.entries({ tenant_id: 'text', ...key });
  const arrays = parts.map(([, type], index) => `(SELECT $${index + 1}::${type}[])`);
  const names = parts.map(([name]) => name);
  return `SELECT asked::int, found.* FROM unnest(${arrays.join(', ')}) WITH ORDINALITY AS wanted (${names.join(', ')}, asked),
          LATERAL (SELECT ${columns} FROM ${table} WHERE ${names.map((name) => `${name} = wanted.${name}`).join(' AND ')} ${order} LIMIT 1) AS found`;
}

type Query = <Row extends pg.QueryResultRow>(statement: Statement) => Promise<Row[]>;

export type LookUp<Row> = Gathered<Key, Row | undefined>;

/** Runs a probe for all who ask at one time, or any statement that takes their keys as columns and returns `asked`. */
export function lookUp<Row extends pg.QueryResultRow>(query: Query, text: string): LookUp<Row> {
  return new Gathered(async (keys) => {
    const found = new Array<Row | undefined>(keys.length).fill(undefined);
    for (const row of await query<Row & { asked: number }>({ text, values: columnsOf(keys) }))
      found[row.asked - 1] = row;
    return found;
  });
}

/** One array for each column, as `unnest` takes them. */
export function columnsOf(rows: readonly (readonly Parameter[])[]): Parameter[][] {
  return (rows[0] ?? []).map((_, column) => rows.map((row) => row[column]));
}
