import type { Instant, Spendable } from '@onward/protocol';
import type { Database, Statement } from '../database/database.ts';
import { digest } from '../database/digest.ts';
import type { Transaction } from './transaction.ts';

import { lookUp } from '../database/look-up.ts';

/** The spent identifiers that one batch asks about, and those that it spends. */
export class SpentIdentifiers {
  private readonly digests = new Map<Spendable, string>();
  private readonly spent = new Set<string>();
  private readonly added = new Map<string, Instant>();

  constructor(private readonly transaction: Transaction) {}

  async load(uses: readonly Spendable[]): Promise<void> {
    if (uses.length === 0) return;
    for (const use of uses) this.digests.set(use, digest(JSON.stringify([use.kind, use.owner, use.jti])));
    const rows = await this.transaction.query<{ digest: string }>({
      text: lookUp('digest', 'spent_identifiers', 'digest', 'uuid'),
      values: [this.transaction.tenantId, [...this.digests.values()]],
    });
    for (const row of rows) this.spent.add(row.digest.replaceAll('-', ''));
  }

  has(use: Spendable): boolean {
    return this.spent.has(this.digestOf(use));
  }

  add(use: Spendable): void {
    this.spent.add(this.digestOf(use));
    this.added.set(this.digestOf(use), use.windowEnd);
  }

  statements(): Statement[] {
    if (this.added.size === 0) return [];
    return [
      {
        text: 'INSERT INTO spent_identifiers (tenant_id, digest, window_end) SELECT $1, * FROM unnest($2::uuid[], $3::float8[])',
        values: [this.transaction.tenantId, [...this.added.keys()], [...this.added.values()]],
      },
    ];
  }

  private digestOf(use: Spendable): string {
    const known = this.digests.get(use);
    if (known === undefined) throw new Error('A write used an identifier that it did not declare');
    return known;
  }
}

/** A request may wait this long between its check of expiry and its commit, and still be told its true reason. */
const GRACE = 15;
const PRUNE_STEP = 10_000;

/**
 * Forgets identifiers whose window and the clock skew have passed.
 *
 * The tenant's `pruned_before` moves first, and commits refuse anything older. So single use does not rest on the nodes'
 * clocks agreeing, nor on `clockSkew` staying as it is. The mark follows the earlier of this node's clock and the
 * database's, so that one fast clock cannot push it into the future.
 */
export async function pruneSpentIdentifiers(
  { prisma }: Database,
  tenantId: string,
  now: Instant,
  skew: number,
): Promise<void> {
  const [head] = await prisma.$queryRaw<{ mark: number }[]>`
    UPDATE tenants
    SET pruned_before = greatest(pruned_before, least(${now}::float8, extract(epoch FROM now())::float8) - ${skew + GRACE}::float8)
    WHERE id = ${tenantId} RETURNING pruned_before AS mark`;
  for (let deleted = PRUNE_STEP; head && deleted === PRUNE_STEP;) {
    deleted = await prisma.$executeRaw`
      DELETE FROM spent_identifiers WHERE ctid = ANY(ARRAY(
        SELECT ctid FROM spent_identifiers WHERE tenant_id = ${tenantId} AND window_end < ${head.mark}::float8
        LIMIT ${PRUNE_STEP} FOR UPDATE SKIP LOCKED))`;
  }
}

/** The tenants that have anything to prune by now. */
export async function findPrunableTenants({ prisma }: Database, now: Instant): Promise<string[]> {
  const rows = await prisma.$queryRaw<{ id: string }[]>`
    SELECT id FROM tenants WHERE (
      SELECT min(window_end) FROM spent_identifiers WHERE tenant_id = tenants.id COLLATE "C") < ${now - GRACE}::float8`;
  return rows.map(({ id }) => id);
}
