import { Option, type Command } from 'commander';
import { print, printJson } from '../terminal/text.ts';
import { printChain, printChains, type Chain, type ChainEvent } from './chain-text.ts';
import { parseCount, type AdminCommands, type AdminOptions } from './commands.ts';

interface ListOptions extends AdminOptions {
  readonly status?: string;
  readonly user?: string;
  readonly client?: string;
  readonly policy?: string;
  readonly limit: number;
}

export function addChainCommands(program: Command, admin: AdminCommands): void {
  const chains = program.command('chains').description('List, show and revoke chains');

  admin
    .add(chains, 'list', 'List chains, newest first', 'chains list --tenant acme --status active')
    .addOption(new Option('--status <status>', 'only chains in this state').choices(['active', 'revoked', 'expired']))
    .option('--user <id>', 'only those of this user')
    .option('--client <id>', 'only those that this client started')
    .option('--policy <id>', 'only those under this policy')
    .option('--limit <number>', 'how many at most', parseCount, 100)
    .action(async (options: ListOptions) => {
      const { status, user, client, policy, limit } = options;
      const { api } = await admin.connect(options);
      const found = await api.under('chains').all<Chain>({ status, user, client, policy }, limit + 1);
      const items = found.slice(0, limit);
      if (options.json) printJson({ items });
      else printChains(items);
      if (found.length > limit) console.error('There are more. Raise --limit to see them.');
    });

  admin
    .add(chains, 'show <id>', "Show a chain's envelope, hops and events", 'chains show chn_5f0c… --tenant acme')
    .action(async (id: string, options: AdminOptions) => {
      const api = (await admin.connect(options)).api.under('chains', id);
      const chain = await api.call<Chain>();
      const events = await api.under('events').all<ChainEvent>();
      if (options.json) printJson({ ...chain, events });
      else printChain(chain, events);
    });

  admin
    .add(
      chains,
      'revoke <id>',
      'Revoke a chain. No further hop is granted',
      'chains revoke chn_5f0c… --reason "Lost laptop"',
    )
    .option('--reason <text>', 'kept in the log for good, so it should name no person')
    .action(async (id: string, options: AdminOptions & { reason?: string }) => {
      const { api } = await admin.connect(options);
      const chain = await api
        .under('chains', id, 'revoke')
        .call<Chain>({ method: 'POST', body: { reason: options.reason } });
      if (options.json) printJson(chain);
      else print(`${chain.id} is revoked, as of ${chain.revocation?.at}.`);
    });
}
