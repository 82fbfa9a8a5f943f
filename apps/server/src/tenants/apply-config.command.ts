import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import {
  diffConfig,
  EventType,
  isEmptyChange,
  listChanges,
  readTenantFile,
  signingAlgorithmsOf,
  TENANT_ID,
  type AcceptedFile,
  type ConfigChange,
  type TenantFile,
} from '@onward/domain';
import { createSigningKey, STALE, Store, type Statement, type StoredTenant } from '@onward/store';
import type { Admin } from '../admins/permission.ts';
import { Problem } from '../http/problem.ts';
import { Outbound } from '../outbound/outbound.ts';
import type { AppliedConfig } from './config.schema.ts';

const MAX_TRIES = 30;

export interface ApplyOptions {
  readonly dryRun: boolean;
  /** The request's `If-Match` header. */
  readonly ifMatch?: string;
}

export class ApplyConfig extends Command<AppliedConfig> {
  constructor(
    readonly tenantId: string,
    readonly file: Uint8Array,
    readonly options: ApplyOptions,
    readonly by: Admin,
  ) {
    super();
  }
}

@CommandHandler(ApplyConfig)
export class ApplyConfigHandler implements ICommandHandler<ApplyConfig> {
  constructor(
    private readonly store: Store,
    private readonly outbound: Outbound,
  ) {}

  async execute(command: ApplyConfig): Promise<AppliedConfig> {
    if (!TENANT_ID.test(command.tenantId)) {
      throw new Problem(
        400,
        'A tenant id is 1 to 63 lower-case letters, digits and hyphens, and starts with no hyphen.',
      );
    }
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const applied = await this.attempt(command);
      if (applied !== STALE) return applied;
    }
    throw new Problem(409, 'Others kept changing the tenant meanwhile. Try again.');
  }

  private async attempt({ tenantId, file, options, by }: ApplyConfig): Promise<AppliedConfig | typeof STALE> {
    const stored = await this.store.tenants.load(tenantId);
    const current = stored?.configVersion ?? 0;
    requireVersion(options.ifMatch, current);
    const { config, secrets, credentials } = this.read(file, stored);
    if (!stored && !options.dryRun) {
      await this.store.tenants.reserve(tenantId);
      return STALE;
    }

    const change = diffConfig(stored?.config ?? {}, config);
    const plans = stored
      ? [
          stored.secrets.planUpdate(new Set(config.clients?.map(({ id }) => id)), secrets),
          stored.credentials.planUpdate(credentials),
        ]
      : [];
    const secretsChanged = plans.flatMap((plan) => plan.changed);
    const changed = current === 0 || !isEmptyChange(change) || secretsChanged.length > 0;
    const { dryRun } = options;
    const version = changed && !dryRun ? current + 1 : current;
    const result = { version, created: current === 0, dryRun, changes: describe(change, secretsChanged) };
    if (!stored || version === current) return result;

    const statements = [
      ...plans.flatMap((plan) => plan.statements),
      ...(await createMissingKeys(stored, config)),
      ...this.store.cursors.planConfigured(tenantId, config, await this.store.log.head(tenantId)),
    ];
    const data = { version, by: by.principal, ...change, secretsChanged };
    return this.store.committer.commit(tenantId, {
      correlation: by.correlation,
      revision: stored.revision,
      urgent: true,
      settle: () => ({ result, events: [{ type: EventType.configChanged, data }], statements }),
    });
  }

  private read(file: Uint8Array, stored: StoredTenant | undefined): AcceptedFile {
    const read = readTenantFile(file, {
      clientsWithSecret: stored?.secrets.clients ?? new Set(),
      credentials: stored?.credentials.destinations ?? new Map(),
      refuseUrl: (url) => this.outbound.refuseUrl(url),
    });
    if ('faults' in read) throw Problem.of(400, 'The tenant file is not valid.', read.faults);
    return read;
  }
}

/** A weak tag counts too, since a proxy that compresses an answer weakens its tag. */
function requireVersion(ifMatch: string | undefined, version: number): void {
  const tags = ifMatch?.split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  if (!tags || (version > 0 && (tags.includes('*') || tags.includes(`"${version}"`)))) return;
  const state = version === 0 ? 'The tenant does not exist.' : `The config's ETag is now "${version}".`;
  throw new Problem(412, `${state} Read it again, and make the change on that.`);
}

function describe(change: ConfigChange, secretsChanged: readonly string[]): AppliedConfig['changes'] {
  const lines = listChanges(change);
  const whole = new Set(lines.filter(({ action }) => action !== 'changed').map(({ path }) => path));
  const secrets = secretsChanged.filter(
    (path) => !whole.has(path.replace(/(\.signIn|\.signals\.poll|\.receiver|\.introspection)?\.\w+$/, '')),
  );
  return [...lines, ...secrets.map((path) => ({ action: 'changed' as const, path }))];
}

function createMissingKeys({ id, vault, signingKeys }: StoredTenant, config: TenantFile): Promise<Statement[]> {
  const missing = [...signingAlgorithmsOf(config)].filter((alg) => !signingKeys.some((key) => key.alg === alg));
  return Promise.all(missing.map((alg) => createSigningKey(id, vault, alg)));
}
