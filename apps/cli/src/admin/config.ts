import type { Command } from 'commander';
import { stringify } from 'yaml';
import { Failure } from '../failure.ts';
import { plural, print, printJson, printTable } from '../terminal/text.ts';
import { parseCount, type AdminCommands, type AdminOptions } from './commands.ts';
import { placeFaults, readTextFile } from './input-file.ts';
import { escapeVariables, expandVariables } from './variables.ts';

interface Applied {
  readonly version: number;
  readonly created: boolean;
  readonly dryRun: boolean;
  readonly changes: readonly { readonly action: string; readonly path: string }[];
}

export function addConfigCommands(program: Command, admin: AdminCommands): void {
  admin
    .add(
      program,
      'apply <file>',
      "Replace a tenant's config with a YAML or JSON file, or create the tenant",
      'apply acme.yaml --tenant acme --dry-run',
      'apply acme.yaml --tenant acme',
    )
    .option('--dry-run', 'check the file and list its changes, and store nothing')
    .option('--if-version <number>', 'refuse if the config is no longer at this version', parseCount)
    .action(async (file: string, options: AdminOptions & { dryRun?: boolean; ifVersion?: number }) => {
      // The only tenant is not assumed here: the file may be meant for a second, and would replace the first.
      if (!options.tenant) throw new Failure('Name the tenant with --tenant. It is created if it does not exist.');
      const body = expandVariables(file, await readTextFile(file, 8), process.env);
      const { id, api } = await admin.connect(options);
      const headers = {
        'content-type': 'application/yaml',
        ...(options.ifVersion && { 'if-match': `"${options.ifVersion}"` }),
      };
      const applied = await api
        .under('config')
        .call<Applied>({ method: 'PUT', query: { dryRun: options.dryRun }, headers, body })
        .catch((error: unknown) => placeFaults(file, error));
      if (options.json) printJson(applied);
      else printApplied(id, applied);
    });

  admin
    .add(program, 'export', "Print a tenant's config as YAML, without its secrets", 'export --tenant acme > acme.yaml')
    .action(async (options: AdminOptions) => {
      const config = await (await admin.connect(options)).api.under('config').call();
      print(
        escapeVariables(options.json ? JSON.stringify(config, null, 2) : stringify(config, { lineWidth: 0 }).trimEnd()),
      );
    });
}

function printApplied(tenant: string, { version, created, dryRun, changes }: Applied): void {
  printTable(
    changes.map(({ action, path }) => [action, path]),
    '  ',
  );
  const count = plural(changes.length, 'change');
  if (dryRun)
    print(
      `Dry run: ${created ? `${tenant} would be created, with ${count}` : `${count} to ${tenant}`}. Nothing was stored.`,
    );
  else if (created) print(`Created ${tenant} at version ${version}.`);
  else
    print(
      changes.length > 0
        ? `Made ${count} to ${tenant}, now at version ${version}.`
        : `${tenant} is up to date, at version ${version}.`,
    );
}
