import type { Command } from 'commander';
import { plural, print, printJson, printTable } from '../terminal/text.ts';
import { AdminApi } from './api.ts';
import type { UserName } from './chain-text.ts';
import { AdminCommands, parseCount, type AdminOptions } from './commands.ts';
import { showUpTo } from './limited-list.ts';
import { describeProvisioning, printAccess, type UserAccess } from './user-access.ts';

interface User extends UserName {
  readonly name?: string;
  readonly issuer?: string;
  readonly disabledBy?: string;
}

interface Changed {
  readonly id: string;
  readonly revokedChains: number;
}

const stateOf = ({ disabledBy }: User): string => (disabledBy ? `disabled by ${disabledBy}` : 'enabled');

export function addUserCommands(program: Command, admin: AdminCommands): void {
  const users = program.command('users').description('Find, disable, enable and erase users');
  const apiOf = async (options: AdminOptions): Promise<AdminApi> => (await admin.connect(options)).api.under('users');

  admin
    .add(
      users,
      'list [name]',
      'List users, or find them by id, e-mail address, upstream subject or audience-local subject',
      'users list employee-1042@acme.example',
    )
    .option('--limit <number>', 'how many at most', parseCount, 100)
    .action(async (name: string | undefined, options: AdminOptions & { limit: number }) => {
      await showUpTo<User>(options.limit, await apiOf(options), { name }, (items) => {
        if (options.json) printJson({ items });
        else if (items.length === 0) print('No users.');
        else
          printTable([
            ['USER', 'E-MAIL', 'UPSTREAM', 'STATE'],
            ...items.map((user) => [user.id, user.email, user.upstreamId, stateOf(user)]),
          ]);
      });
    });

  admin
    .add(
      users,
      'show <user>',
      'Show a user, their groups, what they can reach and their subjects',
      'users show employee-1042@acme.example',
    )
    .action(async (name: string, options: AdminOptions) => {
      const api = await apiOf(options);
      const user = await api
        .under(name)
        .call<User & { liveChains: number; subjects: { audience: string; subject: string }[] }>();
      const access = await api.under(user.id, 'access').call<UserAccess>();
      if (options.json) return printJson({ ...user, access });
      printTable([
        ['User', user.id],
        ['Name', user.name],
        ['E-mail', user.email],
        ['Upstream', `${user.upstreamId} at ${user.issuer}`],
        ['State', stateOf(user)],
        ...(access.scim === undefined ? [] : [['SCIM', describeProvisioning(access)]]),
        ...(access.role ? [['Console role', access.role]] : []),
        ['Live chains', user.liveChains],
      ]);
      printAccess(access);
      print('\nSubjects');
      printTable(
        user.subjects.map(({ audience, subject }) => [audience, subject]),
        '  ',
      );
    });

  for (const [action, description] of Object.entries({
    disable: "End a user's sessions and chains, and refuse new ones",
    enable: 'Let a user sign in afresh',
  })) {
    const command = admin
      .add(users, `${action} <user>`, description, `users ${action} employee-1042@acme.example`)
      .option('--reason <text>', 'kept in the log for good, so it should name no person')
      .action(async (name: string, options: AdminOptions & { reason?: string; provider?: string }) => {
        report(
          `${action}d`,
          await (
            await apiOf(options)
          )
            .under(name, action)
            .call({ method: 'POST', body: { reason: options.reason, provider: options.provider } }),
          options,
        );
      });
    if (action === 'disable')
      command.option('--provider <id>', "name the user by this provider's userClaim, even if they are not known yet");
  }

  admin
    .add(
      users,
      'erase <user>',
      "End a user's chains, and remove their personal data",
      'users erase employee-1042@acme.example --yes',
    )
    .requiredOption('--yes', 'it cannot be undone')
    .action(async (name: string, options: AdminOptions) => {
      report('erased', await (await apiOf(options)).under(name).call({ method: 'DELETE' }), options);
    });
}

function report(state: string, changed: Changed, { json }: AdminOptions): void {
  if (json) printJson(changed);
  else
    print(
      `${changed.id} is ${state}.${state === 'enabled' ? '' : ` Revoked ${plural(changed.revokedChains, 'chain')}.`}`,
    );
}
