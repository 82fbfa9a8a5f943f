import { evolveStanding, keysOfEvent, type Standing, type StandingEvent, type StandingOf } from '@onward/domain';
import type { Transaction } from '../commit/transaction.ts';
import type { Statement } from '../database/database.ts';
import { lookUp } from '../database/look-up.ts';

/** The standings that a run of events reads and changes. */
export class StandingProjection {
  private readonly standings = new Map<string, Standing | undefined>();
  private readonly changed = new Set<string>();

  constructor(private readonly transaction: Transaction) {}

  async load(keys: readonly string[]): Promise<void> {
    if (keys.length === 0) return;
    for (const key of keys) this.standings.set(key, undefined);
    const rows = await this.transaction.query<{ key: string; state: string }>({
      text: lookUp('key, state', 'standings', 'key', 'text'),
      values: [this.transaction.tenantId, [...this.standings.keys()]],
    });
    for (const { key, state } of rows) this.standings.set(key, JSON.parse(state) as Standing);
  }

  readonly of: StandingOf = (key) => {
    if (!this.standings.has(key)) throw new Error('A write used a standing that it did not declare');
    return this.standings.get(key);
  };

  apply(event: StandingEvent): void {
    for (const key of keysOfEvent(event)) {
      this.standings.set(key, evolveStanding(this.of(key) ?? {}, event));
      this.changed.add(key);
    }
  }

  statements(): Statement[] {
    const keys = [...this.changed];
    const text = `
      INSERT INTO standings (tenant_id, key, state) SELECT $1, * FROM unnest($2::text[], $3::text[])
      ON CONFLICT (tenant_id, key) DO UPDATE SET state = excluded.state`;
    return keys.length === 0
      ? []
      : [{ text, values: [this.transaction.tenantId, keys, keys.map((key) => JSON.stringify(this.of(key)))] }];
  }
}
