import {
  branchOf,
  EventType,
  evolveChain,
  evolveConfig,
  isChainEvent,
  isStandingEvent,
  rootOf,
  type ChainProgress,
  type ChainRoot,
  type ConfigChanged,
  type Logged,
  type TenantFile,
} from '@onward/domain';
import type { Transaction } from '../commit/transaction.ts';
import type { Statement } from '../database/database.ts';
import { digest } from '../database/digest.ts';
import { lookUp } from '../database/look-up.ts';
import { toProgress } from './chains.ts';
import { StandingProjection } from './standing-projection.ts';

interface Branch {
  readonly chainId: string;
  readonly branch: string;
}

interface HopRow {
  readonly chain_id: string;
  readonly number: number;
  readonly id: string;
  readonly branch: string;
  readonly sequence: number;
  readonly client_id: string;
  readonly audience: string;
  readonly authority?: string;
  readonly subject_ref?: string;
}

/** Folds a run of events into the envelope view. A commit and a rebuild both use it, so they cannot disagree. */
export class EnvelopeProjection {
  private readonly progress = new Map<string, ChainProgress>();
  private readonly places = new Map<string, string>();
  private readonly latestHops = new Map<string, string>();
  private readonly established = new Map<string, { root: ChainRoot; sequence: number }>();
  private readonly touched = new Set<string>();
  private readonly hops: HopRow[] = [];
  private readonly configChanges: Logged<ConfigChanged>[] = [];

  readonly standings: StandingProjection;

  constructor(private readonly transaction: Transaction) {
    this.standings = new StandingProjection(transaction);
  }

  /** Must be given every existing chain that the events will touch. */
  async loadChains(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return;
    const rows = await this.transaction.query<{
      id: string;
      place: string;
      hopCount: number;
      lastHopAt: Date;
      revocation: string | null;
    }>({
      text: lookUp(
        'id, ctid AS place, hop_count AS "hopCount", last_hop_at AS "lastHopAt", revocation',
        'chains',
        'id',
        'text',
      ),
      values: [this.transaction.tenantId, [...new Set(ids)]],
    });
    for (const row of rows) {
      this.progress.set(row.id, toProgress(row));
      this.places.set(row.id, row.place);
    }
  }

  async loadBranches(branches: readonly Branch[]): Promise<void> {
    if (branches.length === 0) return;
    const rows = await this.transaction.query<{ place: number; id: string }>({
      text: `SELECT place::int, hop.id FROM unnest($2::text[], $3::uuid[]) WITH ORDINALITY AS wanted (chain_id, branch, place),
             LATERAL (SELECT id FROM hops WHERE tenant_id = $1 AND chain_id = wanted.chain_id AND branch = wanted.branch
                      ORDER BY number DESC LIMIT 1) AS hop`,
      values: [
        this.transaction.tenantId,
        branches.map(({ chainId }) => chainId),
        branches.map(({ branch }) => digest(branch)),
      ],
    });
    for (const { place, id } of rows) {
      const { chainId, branch } = branches[place - 1] as Branch;
      this.latestHops.set(chainId + branch, id);
    }
  }

  progressOf(chainId: string): ChainProgress | undefined {
    return this.progress.get(chainId);
  }

  latestHop(chainId: string, branch: string): string | undefined {
    return this.latestHops.get(chainId + branch);
  }

  apply(event: Logged): void {
    if (event.type === EventType.configChanged) this.configChanges.push(event);
    if (isStandingEvent(event)) this.standings.apply(event);
    if (!isChainEvent(event)) return;
    const [chainId, sequence] = [event.subject, Number(event.sequence)];
    this.progress.set(chainId, evolveChain(this.progress.get(chainId), event));
    if (event.type === EventType.established) this.established.set(chainId, { root: rootOf(event), sequence });
    else if (!this.established.has(chainId)) this.touched.add(chainId);
    if (event.type === EventType.revoked) return;

    const { id, number } = event.data.hop;
    const { lineage = [], authority } = event.type === EventType.continued ? event.data : {};
    const { client, audience, subjectRef } = event.data.grant;
    const branch = branchOf(lineage);
    this.latestHops.set(chainId + branch, id);
    this.hops.push({
      chain_id: chainId,
      number,
      id,
      branch: digest(branch),
      sequence,
      client_id: client,
      audience,
      authority,
      subject_ref: subjectRef,
    });
  }

  async statements(): Promise<Statement[]> {
    const rows = (text: string, records: readonly object[]): Statement[] =>
      records.length === 0 ? [] : [{ text, values: [this.transaction.tenantId, JSON.stringify(records)] }];
    const newChains = [...this.established.values()].map(({ root, sequence }) => ({
      id: root.id,
      ...this.progressRow(root.id),
      sequence,
      user_id: root.user,
      session: root.session,
      client_id: root.client,
      policy_id: root.policy,
      expires_at: root.envelope.expiresAt,
      root: JSON.stringify(root),
    }));
    return [
      ...rows(INSERT_CHAINS, newChains),
      ...rows(
        UPDATE_CHAINS,
        [...this.touched].map((id) => this.progressRow(id)),
      ),
      ...rows(INSERT_HOPS, this.hops),
      ...this.standings.statements(),
      ...(await this.configStatements()),
    ];
  }

  private progressRow(id: string): object {
    const { hops, lastHopAt, revocation } = this.progress.get(id) as ChainProgress;
    return {
      place: this.places.get(id),
      hop_count: hops,
      last_hop_at: lastHopAt,
      revocation: revocation && JSON.stringify(revocation),
    };
  }

  private async configStatements(): Promise<Statement[]> {
    const last = this.configChanges.at(-1);
    if (!last) return [];
    const { tenantId, query } = this.transaction;
    const [row] = await query<{ document: string }>({
      text: 'SELECT document FROM configs WHERE tenant_id = $1',
      values: [tenantId],
    });
    const config = this.configChanges
      .map(({ data }) => data)
      .reduce(evolveConfig, JSON.parse(row?.document ?? '{}') as TenantFile);
    return [
      { text: WRITE_CONFIG, values: [tenantId, last.data.version, JSON.stringify(config)] },
      ...this.configChanges.map(({ data, sequence }) => ({
        text: 'INSERT INTO config_versions (tenant_id, version, sequence) VALUES ($1, $2, $3)',
        values: [tenantId, data.version, Number(sequence)],
      })),
    ];
  }
}

const INSERT_CHAINS = `
  INSERT INTO chains (tenant_id, id, sequence, user_id, session, client_id, policy_id, expires_at, root, hop_count, last_hop_at, revocation)
  SELECT $1, id, sequence, user_id, session, client_id, policy_id, expires_at, root, hop_count, last_hop_at, revocation
  FROM json_populate_recordset(NULL::chains, $2)`;

// `place` is where `loadChains` found the row, and the tenant's lock keeps it there. No index serves the last condition.
const UPDATE_CHAINS = `
  UPDATE chains SET hop_count = next.hop_count, last_hop_at = next.last_hop_at, revocation = next.revocation
  FROM json_to_recordset($2) AS next (place tid, hop_count int, last_hop_at timestamptz, revocation text)
  WHERE chains.ctid = next.place AND tenant_id || '' = $1`;

const INSERT_HOPS = `
  INSERT INTO hops (tenant_id, chain_id, number, id, branch, sequence, client_id, audience, authority, subject_ref)
  SELECT $1, chain_id, number, id, branch, sequence, client_id, audience, authority, subject_ref FROM json_populate_recordset(NULL::hops, $2)`;

const WRITE_CONFIG = `
  INSERT INTO configs (tenant_id, version, document) VALUES ($1, $2, $3)
  ON CONFLICT (tenant_id) DO UPDATE SET version = excluded.version, document = excluded.document`;
