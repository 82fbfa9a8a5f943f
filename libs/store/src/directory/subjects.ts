import { LRUCache } from 'lru-cache';
import type { Database, Parameter, Statement } from '../database/database.ts';
import { toPage, type Page, type PageRequest } from '../database/page.ts';
import { plainSpellingOf } from '../database/plain-spelling.ts';
import { revisionKeyOf, type TenantRevision } from '../secrets/tenant-revision.ts';

export interface Mapping {
  readonly userId: string;
  /** `null` removes the user's mapping. */
  readonly subject: string | null;
}

export interface ListedMapping {
  readonly party: string;
  readonly issuer: string;
  readonly upstreamId: string;
  readonly subject: string;
}

export interface SubjectUse {
  /** The audience's issuer identifier. */
  readonly audience: string;
  readonly subject: string;
  readonly userId: string;
  /** That of the user's identity provider. */
  readonly party: string;
  /** For a subject that a provider chose: the parties from whose users it may not pass to this one. */
  readonly rivals?: readonly string[];
}

const HOLD = `
  INSERT INTO local_subjects (tenant_id, audience, subject, user_id, issuer) VALUES ($1, $2, $3, $4, $5)
  ON CONFLICT (tenant_id, audience, subject) DO UPDATE SET user_id = excluded.user_id, issuer = excluded.issuer
  WHERE local_subjects.issuer <> ALL($6::text[]) RETURNING tenant_id, audience, subject, user_id`;

const RECORD = `
  WITH held AS (${HOLD})
  INSERT INTO used_subjects (tenant_id, audience, subject, user_id) SELECT * FROM held
  ON CONFLICT (tenant_id, user_id, audience, subject) DO UPDATE SET id = used_subjects.id RETURNING id`;

// PostgreSQL folds case by its locale, so this only narrows: it compares printable ASCII, and gives all else.
const OTHER_SPELLINGS = `
  SELECT DISTINCT subject FROM used_subjects WHERE tenant_id = $1 AND audience = ANY($2::text[])
  AND (lower(btrim(subject) COLLATE "C") = ANY($3::text[]) OR subject COLLATE "C" ~ '[^ -~]')`;

// A user of the holder's own party comes first, so that the hold stays with that provider.
const HAND_OVER = `
  UPDATE local_subjects SET user_id = heir.id, issuer = heir.party FROM (
    SELECT DISTINCT ON (1, 2) held.audience, held.subject, users.id, coalesce(users.party, users.issuer) AS party
    FROM local_subjects AS held,
    LATERAL (SELECT held.subject AS spelling UNION
      SELECT spelling FROM unnest($3::text[], $4::text[]) AS other (spelling, plain) WHERE plain = held.subject) AS spellings,
    used_subjects AS used JOIN users ON (users.tenant_id, users.id) = (used.tenant_id, used.user_id)
    WHERE held.tenant_id = $1 AND held.user_id = ANY($2::text[]) AND used.user_id <> ALL($2::text[])
    AND (used.tenant_id, used.subject, used.audience) = ($1, spelling, held.audience)
    ORDER BY 1, 2, coalesce(users.party, users.issuer) <> held.issuer, users.created_at) AS heir
  WHERE (tenant_id, local_subjects.audience, local_subjects.subject) = ($1, heir.audience, heir.subject)`;

/** The names that audiences know users by. */
export class Subjects {
  private readonly mappings = new LRUCache<string, { subject?: string }>({ max: 50_000 });
  private readonly recorded = new LRUCache<string, string>({ max: 50_000 });

  constructor(private readonly database: Database) {}

  async findMapping(tenant: TenantRevision, audience: string, userId: string): Promise<string | undefined> {
    const key = `${revisionKeyOf(tenant)} ${userId} ${audience}`;
    let mapping = this.mappings.get(key);
    if (!mapping) {
      const where = { tenantId_userId_audience: { tenantId: tenant.id, userId, audience } };
      mapping = { subject: (await this.database.prisma.subjectMapping.findUnique({ where }))?.subject };
      this.mappings.set(key, mapping);
    }
    return mapping.subject;
  }

  /**
   * Notes that a subject stands for a user, before a grant says so, and returns the note's id. Undefined if it already stands for a user of a rival
   * identity provider, in any spelling: one provider must not be able to speak for another's users by copying a claim.
   */
  async record(
    tenant: TenantRevision,
    { audience, subject, userId, party, rivals }: SubjectUse,
  ): Promise<string | undefined> {
    const key = `${revisionKeyOf(tenant)} ${userId} ${audience} ${subject}`;
    const known = this.recorded.get(key);
    if (known) return known;
    const valuesFor = (spelling: string): Parameter[] => [tenant.id, audience, spelling, userId, party, rivals ?? []];
    const plain = rivals ? plainSpellingOf(subject) : subject;
    if (plain !== subject && (await this.database.query({ text: HOLD, values: valuesFor(plain) })).length === 0)
      return undefined;
    const [row] = await this.database.query<{ id: string }>({ text: RECORD, values: valuesFor(subject) });
    if (row) this.recorded.set(key, row.id);
    return row?.id;
  }

  /** Whether `record` would find the subject taken. It records nothing. */
  async isHeld(
    tenantId: string,
    { audience, subject, rivals = [] }: Pick<SubjectUse, 'audience' | 'subject' | 'rivals'>,
  ): Promise<boolean> {
    const where = {
      tenantId,
      audience,
      subject: { in: [subject, plainSpellingOf(subject)] },
      issuer: { in: [...rivals] },
    };
    return rivals.length > 0 && (await this.database.prisma.localSubject.count({ where })) > 0;
  }

  /**
   * Passes each hold of these users to another user who has had that subject, in any spelling. It must run before they
   * are erased: a subject has one holder, and another provider could take it once that one is gone.
   */
  async planHandover(tenantId: string, userIds: readonly string[]): Promise<Statement> {
    const holds = await this.database.prisma.localSubject.findMany({
      where: { tenantId, userId: { in: [...userIds] } },
    });
    const plain = holds.filter(({ subject }) => subject === plainSpellingOf(subject));
    const [audiences, subjects] = [plain.map(({ audience }) => audience), plain.map(({ subject }) => subject)];
    const rows =
      plain.length > 0
        ? await this.database.query<{ subject: string }>({
            text: OTHER_SPELLINGS,
            values: [tenantId, audiences, subjects],
          })
        : [];
    const spellings = rows.map(({ subject }) => subject).filter((each) => subjects.includes(plainSpellingOf(each)));
    return { text: HAND_OVER, values: [tenantId, [...userIds], spellings, spellings.map(plainSpellingOf)] };
  }

  /** The users who have been named so to an audience, or are mapped to that name. */
  async findUsers(tenantId: string, subject: string, audiences?: readonly string[]): Promise<string[]> {
    const { usedSubject, subjectMapping } = this.database.prisma;
    const where = { tenantId, subject };
    const rows = [...(await usedSubject.findMany({ where })), ...(await subjectMapping.findMany({ where }))];
    const wanted = rows.filter(({ audience }) => !audiences || audiences.includes(audience.replace(/#.*/, '')));
    return wanted.map(({ userId }) => userId);
  }

  /** The subjects among `mappings` that another user of one of `parties` has. A former provider's users yield theirs. */
  async findTaken(
    tenantId: string,
    audience: string,
    mappings: readonly Mapping[],
    parties: readonly string[],
  ): Promise<Set<string>> {
    const rows = await this.database.prisma.$queryRaw<{ subject: string; user_id: string }[]>`
      SELECT subject, user_id FROM subject_mappings JOIN users ON (users.tenant_id, id) = (subject_mappings.tenant_id, user_id)
      WHERE users.tenant_id = ${tenantId} AND audience = ${audience} AND coalesce(party, issuer) = ANY(${parties}::text[])
      AND subject = ANY(${mappings.flatMap(({ subject }) => subject ?? [])}::text[])`;
    const moving = new Set(mappings.map(({ userId }) => userId));
    return new Set(rows.filter((row) => !moving.has(row.user_id)).map(({ subject }) => subject));
  }

  /** The statements must commit with an event that revises the tenant, or nodes would keep the old mappings. */
  planMappings(tenantId: string, audience: string, mappings: readonly Mapping[]): Statement[] {
    const values = [tenantId, audience, mappings.map(({ userId }) => userId), mappings.map(({ subject }) => subject)];
    return [
      {
        text: 'DELETE FROM subject_mappings WHERE tenant_id = $1 AND audience = $2 AND (user_id = ANY($3) OR subject = ANY($4))',
        values,
      },
      {
        text: `INSERT INTO subject_mappings (tenant_id, audience, user_id, subject)
               SELECT $1, $2, * FROM unnest($3::text[], $4::text[]) AS mapping (user_id, subject) WHERE subject IS NOT NULL`,
        values,
      },
    ];
  }

  async listMappings(
    tenantId: string,
    audience: string,
    { cursor, limit }: PageRequest<string>,
    among?: string[],
  ): Promise<Page<ListedMapping>> {
    const rows = await this.database.prisma.subjectMapping.findMany({
      where: { tenantId, audience, userId: { gt: cursor, in: among } },
      include: { user: true },
      orderBy: { userId: 'asc' },
      take: limit + 1,
    });
    return toPage(
      rows,
      limit,
      ({ userId }) => userId,
      ({ user: { party, issuer, upstreamId }, subject }) => ({ party: party ?? issuer, issuer, upstreamId, subject }),
    );
  }
}
