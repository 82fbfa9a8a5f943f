import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { EventType, type IdentityProvider, type Tenant } from '@onward/domain';
import { Store } from '@onward/store';
import type { Admin } from '../admins/permission.ts';
import { Problem, type InputFault } from '../http/problem.ts';
import { LiveTenants } from '../tenants/live-tenants.ts';
import { requireAudience } from './audience.ts';
import type { MappingCounts, MappingInput } from './mapping.schema.ts';

export class MapSubjects extends Command<MappingCounts> {
  constructor(
    readonly tenantId: string,
    readonly audienceId: string,
    readonly mappings: readonly MappingInput[],
    readonly by: Admin,
  ) {
    super();
  }
}

/** Applies all of the mappings or none. */
@CommandHandler(MapSubjects)
export class MapSubjectsHandler implements ICommandHandler<MapSubjects> {
  constructor(
    private readonly store: Store,
    private readonly tenants: LiveTenants,
  ) {}

  async execute({ tenantId, audienceId, mappings, by }: MapSubjects): Promise<MappingCounts> {
    const { users, subjects, committer } = this.store;
    return this.tenants.decide(tenantId, async (tenant) => {
      const audience = requireAudience(tenant, audienceId);
      const providers = checkMappings(mappings, tenant);
      const identities = mappings.map(({ user }, index) => ({ user, provider: providers[index] as IdentityProvider }));
      const userIds = await users.register(tenant.stored, identities);
      const rows = mappings.map(({ subject }, index) => ({ subject, userId: userIds[index] as string }));

      const taken = await subjects.findTaken(tenantId, audience.issuer, rows, [...tenant.identityProviders.keys()]);
      refuseFaults(
        mappings.flatMap(({ subject }, index) =>
          subject && taken.has(subject) ? [at(index, 'Another user has this subject')] : [],
        ),
      );

      const mapped = rows.filter(({ subject }) => subject !== null).length;
      const result = { mapped, unmapped: rows.length - mapped };
      return committer.commit(tenantId, {
        correlation: by.correlation,
        revision: tenant.stored.revision,
        urgent: true,
        settle: () => ({
          result,
          events: [{ type: EventType.directoryChanged, data: { by: by.principal, audience: audience.id, ...result } }],
          statements: subjects.planMappings(tenantId, audience.issuer, rows),
        }),
      });
    });
  }
}

const at = (index: number, message: string): InputFault => ({ path: `mappings.${index}`, message });

function refuseFaults(faults: readonly InputFault[]): void {
  if (faults.length > 0) throw Problem.of(400, 'No mapping was changed.', faults.slice(0, 50));
}

/** Each mapping's provider. */
function checkMappings(mappings: readonly MappingInput[], tenant: Tenant): (IdentityProvider | undefined)[] {
  const known = [...new Set(tenant.identityProviders.values())];
  const [seenUsers, seenSubjects] = [new Set<string>(), new Set<string | null>()];
  const faults: InputFault[] = [];
  const providers = mappings.map(({ provider: id, user, subject }, index) => {
    const provider = id === undefined && known.length === 1 ? known[0] : known.find((entry) => entry.id === id);
    if (!provider) faults.push(at(index, "Must name one of the tenant's identity providers"));
    else if (seenUsers.has(`${provider.id} ${user}`)) faults.push(at(index, 'The user is listed twice'));
    else if (subject !== null && seenSubjects.has(subject)) faults.push(at(index, 'The subject is listed twice'));
    seenUsers.add(`${provider?.id} ${user}`);
    seenSubjects.add(subject);
    return provider;
  });
  refuseFaults(faults);
  return providers;
}
