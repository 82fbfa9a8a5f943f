import { Option, type Command } from 'commander';
import { Failure } from '../failure.ts';
import { plural, print, printJson } from '../terminal/text.ts';
import { printChain, printChains, type Chain, type ChainEvent } from './chain-text.ts';
import { parseCount, type AdminCommands, type AdminOptions } from './commands.ts';
import { showUpTo } from './limited-list.ts';

interface ListOptions extends AdminOptions {
  readonly status?: string;
  readonly user?: string;
  readonly client?: string;
  readonly actor?: string;
  readonly authority?: string;
  readonly audience?: string;
  readonly policy?: string;
  readonly provider?: string;
  readonly limit: number;
}

interface RevokeOptions
  extends
    AdminOptions,
    Partial<
      Record<
        'user' | 'session' | 'client' | 'authority' | 'audience' | 'policy' | 'provider' | 'hop' | 'reason',
        string
      >
    > {
  readonly dryRun?: boolean;
}

export function addChainCommands(program: Command, admin: AdminCommands): void {
  const chains = program.command('chains').description('List, show and revoke chains');

  admin
    .add(chains, 'list', 'List chains, newest first', 'chains list --tenant acme --status active')
    .addOption(new Option('--status <status>', 'only chains in this state').choices(['active', 'revoked', 'expired']))
    .option('--user <user>', 'only those of this user, by id, e-mail address or upstream subject')
    .option('--client <id>', 'only those that this client started')
    .option('--actor <id>', 'only those in which this client had a hop')
    .option('--authority <id>', 'only those that this Chain Authority vouched for')
    .option('--audience <id>', 'only those with a hop to this audience')
    .option('--policy <id>', 'only those under this policy')
    .option('--provider <id>', "only those of this identity provider's users")
    .option('--limit <number>', 'how many at most', parseCount, 100)
    .action(async (options: ListOptions) => {
      const { status, user, client, actor, authority, audience, policy, provider, limit } = options;
      const { api } = await admin.connect(options);
      const query = { status, user, client, actor, authority, audience, policy, provider };
      await showUpTo<Chain>(limit, api.under('chains'), query, (items) =>
        options.json ? printJson({ items }) : printChains(items),
      );
    });

  admin
    .add(
      chains,
      'show <id>',
      "Show a chain's envelope, hops and events, by its id or a handle",
      'chains show chn_5f0c… --tenant acme',
    )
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
      'revoke [id]',
      'Revoke one chain, or all chains and refresh tokens that match. No further hop is granted',
      'chains revoke chn_5f0c… --reason "Lost laptop"',
      'chains revoke chn_5f0c… --hop 9d41…',
      'chains revoke --user employee-1042@acme.example --dry-run',
    )
    .option('--hop <id>', "in the handle profile: only this hop and those below it, by its grant's jti or its handle")
    .option('--user <user>', "a user's id, e-mail address or upstream subject")
    .option('--session <session>', "a session as events name it, or the provider's sid")
    .option('--client <id>', 'a client that had any hop')
    .option('--authority <id>', 'a Chain Authority that vouched for any hop')
    .option('--audience <id>', 'an audience that any hop went to')
    .option('--policy <id>', 'a policy')
    .option('--provider <id>', "an identity provider's id or issuer")
    .option('--dry-run', 'count the chains that match, and revoke nothing')
    .option('--reason <text>', 'kept in the log for good, so it should name no person')
    .action(async (id: string | undefined, options: RevokeOptions) => {
      const { user, session, client, authority, audience, policy, provider, hop, dryRun, reason } = options;
      const selector = { user, session, client, authority, audience, policy, provider };
      const selects = Object.values(selector).some((value) => value !== undefined);
      if (id === undefined ? !selects : selects || dryRun) {
        throw new Failure(
          'Give either a chain id, or some of --user, --session, --client, --authority, --audience, --policy and --provider. --dry-run goes with the latter.',
        );
      }
      if (hop !== undefined && id === undefined) throw new Failure('--hop needs the id of its chain.');
      const { api } = await admin.connect(options);
      if (id === undefined) {
        const result = await api
          .under('revocations')
          .call<{ count: number }>({ method: 'POST', body: { ...selector, dryRun, reason } });
        return options.json
          ? printJson(result)
          : print(`${dryRun ? 'Would revoke' : 'Revoked'} ${plural(result.count, 'chain')}.`);
      }
      const path = hop === undefined ? ['revoke'] : ['hops', hop, 'revoke'];
      const chain = await api.under('chains', id, ...path).call<Chain>({ method: 'POST', body: { reason } });
      if (options.json) printJson(chain);
      else if (chain.revocation) print(`${chain.id} is revoked, as of ${chain.revocation.at}.`);
      else print(`That hop of ${chain.id} is revoked, with those below it. The chain's other hops go on.`);
    });
}
