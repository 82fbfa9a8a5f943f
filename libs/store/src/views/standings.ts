import type { Standing, StandingOf } from '@onward/domain';
import type { Database } from '../database/database.ts';

/** Reads standings outside a commit, for answers that grant nothing. */
export async function readStandings(
  { prisma }: Database,
  tenantId: string,
  keys: readonly string[],
): Promise<StandingOf> {
  const rows = keys.length === 0 ? [] : await prisma.standing.findMany({ where: { tenantId, key: { in: [...keys] } } });
  const standings = new Map(rows.map(({ key, state }) => [key, JSON.parse(state) as Standing]));
  return (key) => standings.get(key);
}
