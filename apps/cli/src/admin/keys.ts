import type { Command } from 'commander';
import { printJson, printTable } from '../terminal/text.ts';
import type { AdminCommands, AdminOptions } from './commands.ts';

interface Keys {
  readonly items: readonly { kid: string; alg: string; signing: boolean; signsFrom?: string; retiresAt?: string }[];
}

function show(keys: Keys, { json }: AdminOptions): void {
  if (json) return printJson(keys);
  printTable([
    ['KEY', 'ALGORITHM', 'STATE', 'RETIRES'],
    ...keys.items.map(({ kid, alg, signing, signsFrom, retiresAt }) => [
      kid,
      alg,
      signing ? 'signing' : signsFrom ? `signs from ${signsFrom}` : 'published',
      retiresAt,
    ]),
  ]);
}

export function addKeyCommands(program: Command, admin: AdminCommands): void {
  const keys = program.command('keys').description("List and rotate a tenant's signing keys");
  admin
    .add(keys, 'list', 'List the published keys', 'keys list --tenant acme')
    .action(async (options: AdminOptions) =>
      show(await (await admin.connect(options)).api.under('signing-keys').call<Keys>(), options),
    );

  admin
    .add(
      keys,
      'rotate',
      'Publish new keys, sign with them after a while, and then retire the old ones',
      'keys rotate',
      'keys rotate --sign-after 0s --retire-after 0s   # after a leak',
    )
    .option('--sign-after <duration>', 'how long the new keys are published before they sign (default: 24h)')
    .option('--retire-after <duration>', 'how long the old keys stay published after that (default: 24h)')
    .action(async (options: AdminOptions & { signAfter?: string; retireAfter?: string }) => {
      const { api } = await admin.connect(options);
      const body = { signAfter: options.signAfter, retireAfter: options.retireAfter };
      show(await api.under('signing-keys', 'rotate').call<Keys>({ method: 'POST', body }), options);
    });
}
