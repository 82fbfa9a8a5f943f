import type { ChainRoot } from '@onward/domain';
import type { Instant } from '@onward/protocol';
import type { Database, Parameter, Statement } from '../database/database.ts';
import { toPage, type Page, type PageRequest } from '../log/page.ts';

/** Each member that is given must match. A client or a Chain Authority matches at any hop. */
export interface ChainSelector {
  readonly user?: string;
  readonly session?: string;
  readonly client?: string;
  readonly authority?: string;
  readonly policy?: string;
}

function conditionOf(tenantId: string, selector: ChainSelector, now: Instant): Required<Statement> {
  const values: Parameter[] = [tenantId, now];
  const atSomeHop = (column: string): string =>
    `EXISTS (SELECT FROM hops WHERE tenant_id = $1 AND chain_id = chains.id AND ${column} = ?)`;
  const conditions = Object.entries({
    user: 'user_id = ?',
    session: 'session = ?',
    policy: 'policy_id = ?',
    client: atSomeHop('client_id'),
    authority: atSomeHop('authority'),
  }).flatMap(([name, condition]) => {
    const value = selector[name as keyof ChainSelector];
    return value === undefined ? [] : condition.replace('?', () => `$${values.push(value)}`);
  });
  return {
    text: ['tenant_id = $1 AND revocation IS NULL AND expires_at > to_timestamp($2)', ...conditions].join(' AND '),
    values,
  };
}

/** Finds the chains that are neither revoked nor expired. */
export class LiveChains {
  constructor(private readonly database: Database) {}

  async count(tenantId: string, selector: ChainSelector, now: Instant): Promise<number> {
    const { text, values } = conditionOf(tenantId, selector, now);
    const [row] = await this.database.query<{ count: number }>({
      text: `SELECT count(*)::int FROM chains WHERE ${text}`,
      values,
    });
    return row?.count ?? 0;
  }

  /** Newest first, so that paging ends however fast new chains come. */
  async find(
    tenantId: string,
    selector: ChainSelector,
    now: Instant,
    { cursor = Number.MAX_SAFE_INTEGER, limit }: PageRequest,
  ): Promise<Page<ChainRoot>> {
    const { text, values } = conditionOf(tenantId, selector, now);
    const rows = await this.database.query<{ sequence: string; root: string }>({
      text: `SELECT sequence, root FROM chains WHERE ${text} AND sequence < $${values.push(cursor)} ORDER BY sequence DESC LIMIT $${values.push(limit + 1)}`,
      values,
    });
    return toPage(
      rows,
      limit,
      ({ sequence }) => sequence,
      ({ root }) => JSON.parse(root) as ChainRoot,
    );
  }
}
