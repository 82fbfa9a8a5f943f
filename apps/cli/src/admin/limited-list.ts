import type { AdminApi, QueryValues } from './api.ts';

/** Shows the first `limit` items of a list, and then says so if it has more. Returns how many it found. */
export async function showUpTo<Item>(
  limit: number,
  api: AdminApi,
  query: QueryValues,
  show: (items: Item[]) => void,
): Promise<number> {
  const found = await api.all<Item>(query, limit + 1);
  show(found.slice(0, limit));
  if (found.length > limit) console.error('There are more. Raise --limit to see them.');
  return found.length;
}
