import { timingSafeEqual } from 'node:crypto';
import type { Statement } from '../database/database.ts';
import type { Vault } from './vault.ts';

/**
 * A tenant's client secrets, as keyed hashes. A slow hash would add nothing: the secrets are long,
 * and the key is not in the database.
 */
export class ClientSecrets {
  constructor(
    private readonly tenantId: string,
    private readonly vault: Vault,
    private readonly hashes: ReadonlyMap<string, string>,
  ) {}

  get clients(): ReadonlySet<string> {
    return new Set(this.hashes.keys());
  }

  matches(clientId: string, secret: string): boolean {
    const [sent, stored] = [this.hash(secret), this.hashes.get(clientId)];
    return stored?.length === sent.length && timingSafeEqual(Buffer.from(sent), Buffer.from(stored));
  }

  /** What must be stored so that exactly `clients` remain, with the `stated` secrets in place of their old ones. */
  planUpdate(
    clients: ReadonlySet<string>,
    stated: ReadonlyMap<string, string | null>,
  ): { changed: string[]; statements: Statement[] } {
    const removed = [...this.hashes.keys()].filter((id) => !clients.has(id) || stated.get(id) === null);
    const written = [...stated].flatMap(([id, secret]) =>
      secret === null || this.matches(id, secret) ? [] : [{ id, hash: this.hash(secret) }],
    );
    const changed = [...removed, ...written.map(({ id }) => id)];
    const statements = [
      {
        text: 'DELETE FROM client_secrets WHERE tenant_id = $1 AND client_id = ANY($2)',
        values: [this.tenantId, changed],
      },
      {
        text: 'INSERT INTO client_secrets (tenant_id, client_id, hash) SELECT $1, * FROM unnest($2::text[], $3::text[])',
        values: [this.tenantId, written.map(({ id }) => id), written.map(({ hash }) => hash)],
      },
    ];
    return { changed: changed.map((id) => `clients.${id}.secret`), statements };
  }

  private hash(secret: string): string {
    return this.vault.hash('client-secret', secret);
  }
}
