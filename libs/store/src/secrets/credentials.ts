import type { CredentialSlot } from '@onward/domain';
import type { Statement } from '../database/database.ts';
import type { Credential as CredentialRow } from '../generated/client.ts';
import type { Vault } from './vault.ts';

const placeOf = ({ name, destination }: { name: string; destination: string }): string =>
  `credential ${name} ${destination}`;

/** The secrets that a tenant's outbound calls need. */
export class Credentials {
  readonly #rows: ReadonlyMap<string, CredentialRow>;

  constructor(
    private readonly tenantId: string,
    private readonly vault: Vault,
    rows: readonly CredentialRow[],
  ) {
    this.#rows = new Map(rows.map((row) => [row.name, row]));
  }

  get destinations(): ReadonlyMap<string, string> {
    return new Map([...this.#rows.values()].map(({ name, destination }) => [name, destination]));
  }

  open(name: string): string | undefined {
    const row = this.#rows.get(name);
    return row && this.vault.open(placeOf(row), row.sealed).toString();
  }

  /** What must be stored so that exactly these slots are filled. */
  planUpdate(slots: readonly CredentialSlot[]): { changed: string[]; statements: Statement[] } {
    const removed = [...this.#rows.keys()].filter(
      (name) => !slots.some((slot) => slot.name === name && slot.value !== null),
    );
    const written = slots.filter(
      ({ name, destination, value }) =>
        typeof value === 'string' && (value !== this.open(name) || destination !== this.#rows.get(name)?.destination),
    );
    const changed = [...removed, ...written.map(({ name }) => name)];
    const inserts = written.map((slot) => ({
      text: 'INSERT INTO credentials (tenant_id, name, destination, sealed) VALUES ($1, $2, $3, $4)',
      values: [
        this.tenantId,
        slot.name,
        slot.destination,
        this.vault.seal(placeOf(slot), Buffer.from(slot.value as string)),
      ],
    }));
    const removal = {
      text: 'DELETE FROM credentials WHERE tenant_id = $1 AND name = ANY($2)',
      values: [this.tenantId, changed],
    };
    return { changed, statements: [removal, ...inserts] };
  }
}
