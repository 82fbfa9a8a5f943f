import type { Parameter, Statement } from '../database/database.ts';

/** The indexes hold this many characters of each name, with its ASCII letters in lower case. */
const INDEXED = 64;
/** Each letter beyond ASCII that has two cases doubles the ranges to read. */
const MAX_RANGES = 16;

const casesOf = (letter: string): string[] =>
  [...new Set([letter, letter.toLowerCase(), letter.toUpperCase(), letter.toUpperCase().toLowerCase()])].filter(
    (each) => [...each].length === 1,
  );

/** The indexed forms with which a name can start, as far as there are few enough of them. */
function startsOf(text: string): string[] {
  let starts = [''];
  for (const letter of [...text].slice(0, INDEXED)) {
    const forms = new Set(casesOf(letter).map((each) => (each < '\x80' ? each.toLowerCase() : each)));
    if (starts.length * forms.size > MAX_RANGES) break;
    starts = starts.flatMap((start) => [...forms].map((form) => start + form));
  }
  return starts;
}

/** The database's own idea of case depends on its locale, so each letter is given in all of its forms, by number. */
function patternOf(text: string): string {
  const escaped = (letter: string): string => `\\U${(letter.codePointAt(0) ?? 0).toString(16).padStart(8, '0')}`;
  return `^${[...text].map((letter) => `[${casesOf(letter).map(escaped).join('')}]`).join('')}`;
}

const startingIn = (column: string, condition: string): string => {
  const indexed = `lower(left(${column}, ${INDEXED}) COLLATE "C")`;
  return `SELECT id, sort FROM unnest($2::text[]) AS start, LATERAL (
    SELECT id, ${indexed} AS sort FROM users WHERE tenant_id = $1 AND ${column} IS NOT NULL
    AND ${indexed} >= start AND ${indexed} < start || chr(1114111) AND CASE WHEN ${column} ~ $3 THEN true END ${condition}
    ORDER BY 2 LIMIT $4) AS found`;
};

/** As a join, right after a large import, the planner can choose to read all of the audience's mappings for each user. */
const MAPPED = 'AND $5 = ANY(ARRAY(SELECT audience FROM subject_mappings WHERE tenant_id = $1 AND user_id = id))';

/**
 * The `id` of the first users whose id, address, name or upstream id starts with the text, in any case.
 * With `mappedAt`, an audience's issuer, only those count who have a subject mapping there.
 */
export function planUsersByStart(tenantId: string, text: string, limit: number, mappedAt?: string): Statement {
  const values: Parameter[] = [tenantId, startsOf(text), patternOf(text), limit];
  if (mappedAt) values.push(mappedAt);
  const condition = mappedAt ? MAPPED : '';
  const queries = ['email', 'name', 'upstream_id'].map((column) => startingIn(column, condition));
  // All ids have this form, and in any collation a g follows the hexadecimal digits.
  if (/^usr_[0-9a-f]*$/i.test(text)) {
    const start = `$${values.push(text.toLowerCase())}`;
    queries.push(`(SELECT id, id COLLATE "C" FROM users WHERE tenant_id = $1 AND id >= ${start} AND id < ${start} || 'g'
      AND starts_with(id, ${start}) ${condition} ORDER BY 1 LIMIT $4)`);
  }
  return {
    text: `SELECT id FROM (${queries.join(' UNION ALL ')}) AS found GROUP BY id ORDER BY min(sort), id LIMIT $4`,
    values,
  };
}
