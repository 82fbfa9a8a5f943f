import type { IdentityProvider } from '@onward/domain';
import type { UpstreamName } from '@onward/protocol';
import type { Database } from '../database/database.ts';
import { toPage, type Page, type PageRequest } from '../database/page.ts';
import type { TenantRevision } from '../secrets/tenant-revision.ts';
import { planUsersByStart } from './name-start.ts';
import { aliasOf, lowerAddress } from './names.ts';

export interface KnownSubject {
  /** What a grant's `subjectRef` holds. */
  readonly id: string;
  /** The audience's issuer identifier. */
  readonly audience: string;
  readonly subject: string;
}

/** Finds users by the names that others know them by. */
export class UserSearch {
  constructor(private readonly database: Database) {}

  /** An e-mail address counts while it is the user's latest, or the only one that was ever theirs. */
  async byUpstreamName(tenant: TenantRevision, provider: IdentityProvider, name: UpstreamName): Promise<string[]> {
    const aliases = provider.parties.map((party) => aliasOf(tenant, party, name));
    const rows = await this.database.prisma.$queryRaw<{ id: string; current: boolean | null }[]>`
      SELECT DISTINCT id, lower(email) = lower(${name.value}) AS current FROM user_aliases JOIN users USING (tenant_id)
      WHERE tenant_id = ${tenant.id} AND alias = ANY(${aliases}::text[]) AND id = user_id`;
    const holders = name.kind === 'email' ? rows.filter(({ current }) => current) : [];
    return (holders.length > 0 ? holders : rows).map(({ id }) => id);
  }

  /** The users with this id, e-mail address or upstream subject. */
  async byName(tenant: TenantRevision, providers: readonly IdentityProvider[], name: string): Promise<string[]> {
    const aliases = providers
      .flatMap(({ parties }) => parties)
      .map((party) => aliasOf(tenant, party, { kind: 'subject', value: name }));
    // With OR in place of UNION, the planner can choose to read all of the tenant's users.
    const rows = await this.database.prisma.$queryRaw<{ id: string; email: string | null }[]>`
      SELECT id, NULL AS email FROM users WHERE tenant_id = ${tenant.id} AND id = ${name}
      UNION SELECT id, email FROM users WHERE tenant_id = ${tenant.id} AND lower(email) = lower(${name})
      UNION SELECT id, NULL FROM users WHERE tenant_id || '' = ${tenant.id} AND upstream_id = ${name}
      UNION SELECT user_id, NULL FROM user_aliases WHERE tenant_id = ${tenant.id} AND alias = ANY(${aliases}::text[])`;
    const found = rows.filter(({ email }) => email === null || lowerAddress(email) === lowerAddress(name));
    return [...new Set(found.map(({ id }) => id))];
  }

  /** The first users whose id, e-mail address, name or upstream id starts with the text, in any case. */
  async byStart(tenantId: string, text: string, limit: number, mappedAt?: string): Promise<string[]> {
    const rows = await this.database.query<{ id: string }>(planUsersByStart(tenantId, text, limit, mappedAt));
    return rows.map(({ id }) => id);
  }

  async list(
    tenantId: string,
    among: readonly string[] | undefined,
    { cursor, limit }: PageRequest<string>,
  ): Promise<Page<string>> {
    const rows = await this.database.prisma.user.findMany({
      where: { tenantId, id: { gt: cursor, in: among && [...among] } },
      select: { id: true },
      orderBy: { id: 'asc' },
      take: limit + 1,
    });
    return toPage(
      rows,
      limit,
      ({ id }) => id,
      ({ id }) => id,
    );
  }

  aliasesOf(tenantId: string, userIds: readonly string[]): Promise<{ userId: string; alias: string }[]> {
    return this.database.prisma.userAlias.findMany({ where: { tenantId, userId: { in: [...userIds] } } });
  }

  async someProfileOf(tenantId: string, userId: string): Promise<string | undefined> {
    return (await this.database.prisma.profile.findFirst({ where: { tenantId, userId }, select: { id: true } }))?.id;
  }

  /** The subjects that tokens have given a user. */
  subjectsOf(tenantId: string, userId: string): Promise<KnownSubject[]> {
    return this.database.prisma.usedSubject.findMany({
      where: { tenantId, userId },
      select: { id: true, audience: true, subject: true },
      orderBy: { audience: 'asc' },
    });
  }
}
