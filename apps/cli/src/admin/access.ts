import type { Command } from 'commander';
import { print, printable, printJson, printTable } from '../terminal/text.ts';
import { AdminApi } from './api.ts';
import { AdminCommands, collect, type AdminOptions } from './commands.ts';

interface Token {
  readonly id: string;
  readonly name: string;
  readonly scopes: readonly string[];
  readonly status: string;
  readonly expiresAt: string;
  readonly lastUsedAt?: string;
  readonly token?: string;
}

export function addAccessCommands(program: Command, admin: AdminCommands): void {
  admin
    .add(
      program,
      'console',
      'Print a link that opens the console as the operator, once, within 15 minutes',
      'console --tenant acme',
    )
    .action(async (options: AdminOptions) => {
      const link = await admin
        .server(options.url)
        .under('console-links')
        .call<{ url: string }>({ method: 'POST', body: { tenant: options.tenant } });
      if (options.json) printJson(link);
      else print(printable(link.url));
    });

  const tokens = program.command('tokens').description("Make, list and revoke a tenant's API tokens");
  const apiOf = async (options: AdminOptions): Promise<AdminApi> => (await admin.connect(options)).api.under('tokens');

  admin
    .add(
      tokens,
      'create <name>',
      'Make a token, and print it this once',
      'tokens create siem-collector --scope audit.read --lifetime 180d',
    )
    .requiredOption('--scope <scope>', 'a permission. Repeat it for more: see docs/admins.md', collect)
    .option('--lifetime <duration>', 'up to 366d', '90d')
    .action(async (name: string, options: AdminOptions & { scope: string[]; lifetime: string }) => {
      const made = await (
        await apiOf(options)
      ).call<Token>({ method: 'POST', body: { name, scopes: options.scope, lifetime: options.lifetime } });
      if (options.json) return printJson(made);
      print(printable(made.token as string));
      console.error(`That is ${made.id}, good until ${made.expiresAt}. It cannot be shown again.`);
    });

  admin.add(tokens, 'list', 'List the tokens', 'tokens list').action(async (options: AdminOptions) => {
    const items = await (await apiOf(options)).all<Token>();
    if (options.json) printJson({ items });
    else if (items.length === 0) print('No tokens.');
    else
      printTable([
        ['TOKEN', 'NAME', 'SCOPES', 'STATUS', 'EXPIRES', 'LAST USED'],
        ...items.map(({ id, name, scopes, status, expiresAt, lastUsedAt }) => [
          id,
          name,
          scopes.join(' '),
          status,
          expiresAt,
          lastUsedAt,
        ]),
      ]);
  });

  admin
    .add(tokens, 'revoke <id>', 'Revoke a token', 'tokens revoke tok_3f9a…')
    .action(async (id: string, options: AdminOptions) => {
      const revoked = await (await apiOf(options)).under(id).call<Token>({ method: 'DELETE' });
      if (options.json) printJson(revoked);
      else print(printable(`Revoked ${revoked.name}.`));
    });
}
