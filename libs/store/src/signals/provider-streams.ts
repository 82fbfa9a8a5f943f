import { randomUUID } from 'node:crypto';
import { NEW_STREAM, type StreamRecord, type TenantFile } from '@onward/domain';
import type { Instant, StreamStatus } from '@onward/protocol';
import type { Database, Parameter, Statement } from '../database/database.ts';

/** Longer than a check whose every request runs into the time limit. */
const LEASE = "interval '120s'";
const KEY = '(tenant_id, provider_id) = ($1, $2)';
const DUE = 'due_at <= now() AND free_at <= now()';

interface StreamKey {
  readonly tenantId: string;
  readonly providerId: string;
}

export interface StoredStream extends StreamRecord {
  /** Whether a check is under way, or has been asked for. The record may then be an earlier check's, or half written. */
  readonly checking?: boolean;
}

/** The right to check one stream, with all that is stored about it. */
export interface StreamLease extends StreamKey {
  readonly id: string;
  readonly record: StreamRecord;
  readonly sealedAccess: Buffer | null;
  /** The `state` of the last verification event that was awaited, and when it came. */
  readonly arrivedState: string | null;
  readonly arrivedAt: Instant | null;
  /** What a stream-updated event has said since. */
  readonly reportedStatus: StreamStatus | null;
  readonly checkAsked: boolean;
}

const keyOf = ({ tenantId, providerId }: StreamKey): Parameter[] => [tenantId, providerId];

/**
 * The streams that Onward keeps at providers. A cursor's lease would not do: a verification event or a config change that
 * comes during a check must bring on another. So a stream is woken by `due_at`, which the end of a check leaves alone then.
 */
export class ProviderStreams {
  constructor(private readonly database: Database) {}

  /** Adds a row for each stream in the config, and has all of the tenant's looked at. */
  planConfigured(tenantId: string, { identityProviders = [] }: TenantFile): Statement[] {
    const ids = identityProviders.filter(({ signals }) => signals?.stream).map(({ id }) => id);
    return [
      { text: "UPDATE provider_streams SET due_at = 'epoch' WHERE tenant_id = $1", values: [tenantId] },
      {
        text: `INSERT INTO provider_streams (tenant_id, provider_id, document) SELECT $1, unnest($2::text[]), $3
               ON CONFLICT DO NOTHING`,
        values: [tenantId, ids, JSON.stringify(NEW_STREAM)],
      },
    ];
  }

  async find(key: StreamKey): Promise<StoredStream | undefined> {
    const [row] = await this.database.query<{ document: string; checking: boolean }>({
      text: `SELECT document, check_asked OR free_at > now() AS checking FROM provider_streams WHERE ${KEY}`,
      values: keyOf(key),
    });
    return row && { ...(JSON.parse(row.document) as StreamRecord), checking: row.checking };
  }

  /** Takes up to `limit` streams whose check is due. If this node dies, they are due again when the lease ends. */
  async claim(limit: number): Promise<StreamLease[]> {
    const rows = await this.database.query<Omit<StreamLease, 'record'> & { document: string }>({
      text: `UPDATE provider_streams SET lease = $1, free_at = now() + ${LEASE}, due_at = now(), check_asked = false
             FROM (SELECT ctid AS place, check_asked AS asked FROM provider_streams WHERE ${DUE}
                   ORDER BY due_at LIMIT $2 FOR UPDATE SKIP LOCKED) AS found
             WHERE ctid = place
             RETURNING tenant_id AS "tenantId", provider_id AS "providerId", lease AS id, document, sealed_access AS "sealedAccess",
               arrived_state AS "arrivedState", arrived_at AS "arrivedAt", reported_status AS "reportedStatus", asked AS "checkAsked"`,
      values: [randomUUID(), limit],
    });
    return rows.map(({ document, ...lease }) => ({ ...lease, record: JSON.parse(document) as StreamRecord }));
  }

  /** It breaks its commit if the lease is lost, so that no change is logged twice. */
  planSave(lease: StreamLease, record: StreamRecord, sealedAccess: Buffer | null): Statement {
    return {
      text: `UPDATE provider_streams SET document = CASE WHEN lease = $3 THEN $4 END, sealed_access = $5 WHERE ${KEY}`,
      values: [...keyOf(lease), lease.id, JSON.stringify(record), sealedAccess],
    };
  }

  async release(lease: StreamLease, restSeconds: number): Promise<void> {
    await this.database.query({
      text: `UPDATE provider_streams SET lease = NULL, free_at = 'epoch',
               due_at = CASE due_at WHEN 'epoch' THEN due_at ELSE now() + make_interval(secs => $4) END
             WHERE ${KEY} AND lease = $3`,
      values: [...keyOf(lease), lease.id, restSeconds],
    });
  }

  /** The row stays if it was woken meanwhile, since the config may want the stream again. */
  async remove(lease: StreamLease): Promise<void> {
    await this.database.query({
      text: `DELETE FROM provider_streams WHERE ${KEY} AND lease = $3 AND due_at <> 'epoch'`,
      values: [...keyOf(lease), lease.id],
    });
  }

  /** Brings the next check forward, and has it ask for a verification event. */
  askForCheck(key: StreamKey): Promise<void> {
    return this.wake(key, 'check_asked = true', 'true');
  }

  /** It counts only if it is the awaited one, and only the first time. */
  noteVerification(key: StreamKey, state: string, now: Instant): Promise<void> {
    const awaited = "document::json -> 'verification' ->> 'state' = $3 AND arrived_state IS DISTINCT FROM $3";
    return this.wake(key, 'arrived_state = $3, arrived_at = $4, reported_status = NULL', awaited, state, now);
  }

  noteStatus(key: StreamKey, status: StreamStatus): Promise<void> {
    return this.wake(key, 'reported_status = $3', 'true', status);
  }

  /** Wakes the streams that were last checked under another public URL. */
  async wakeMoved(publicUrl: string): Promise<void> {
    await this.database.query({
      text: "UPDATE provider_streams SET due_at = 'epoch' WHERE document::json ->> 'receiver' <> $1 || '/t/' || tenant_id",
      values: [publicUrl],
    });
  }

  private async wake(key: StreamKey, changes: string, condition: string, ...values: Parameter[]): Promise<void> {
    await this.database.query({
      text: `UPDATE provider_streams SET due_at = 'epoch', ${changes} WHERE ${KEY} AND ${condition}`,
      values: [...keyOf(key), ...values],
    });
  }
}
