/**
 * A query for the rows of tenant `$1` whose key is in the array `$2`, by one probe of the primary key for each.
 *
 * With `key = ANY($2)` the planner reads all of a tenant's rows whenever its statistics say that those are few.
 * They say so of every new tenant, and of every table that has just filled.
 */
export function lookUp(columns: string, table: string, key: string, type: 'text' | 'uuid'): string {
  return `SELECT found.* FROM unnest($2::${type}[]) AS wanted (key),
          LATERAL (SELECT ${columns} FROM ${table} WHERE tenant_id = $1 AND ${key} = wanted.key LIMIT 1) AS found`;
}
