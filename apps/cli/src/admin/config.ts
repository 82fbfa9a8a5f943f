import { writeYaml } from '@onward/yaml';
import type { Command } from 'commander';
import { Failure } from '../failure.ts';
import { plural, print, printable, printJson, printTable } from '../terminal/text.ts';
import { AdminApi, Problem } from './api.ts';
import { parseCount, type AdminCommands, type AdminOptions } from './commands.ts';
import { placeFaults, readTextFile } from './input-file.ts';
import { showUpTo } from './limited-list.ts';
import { printPreview, type Preview } from './preview.ts';
import { escapeVariables, expandVariables } from './variables.ts';

interface Version {
  readonly version: number;
  readonly time: string;
  readonly by: { readonly kind: string; readonly id?: string; readonly name?: string };
  readonly changes: Applied['changes'];
}

type ApplyOptions = AdminOptions & { dryRun?: boolean; ifVersion?: number; force?: boolean };

/** The first line of an export. It lets `apply` see that someone else has changed the tenant since. */
const EXPORTED = /^# Exported from tenant (\S+) at version (\d+)\./m;

interface Applied extends Preview {
  readonly version: number;
  readonly created: boolean;
  readonly dryRun: boolean;
  readonly warnings?: readonly string[];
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
    .option('--dry-run', 'check the file, show its changes and their impact, and store nothing')
    .option('--force', 'apply an exported file even if the config has changed since the export')
    .option('--if-version <number>', 'refuse if the config is no longer at this version', parseCount)
    .action(async (file: string, options: ApplyOptions) => {
      // The only tenant is not assumed here: the file may be meant for a second, and would replace the first.
      if (!options.tenant) throw new Failure('Name the tenant with --tenant. It is created if it does not exist.');
      const body = expandVariables(file, await readTextFile(file, 8), process.env);
      const { id, api } = await admin.connect(options);
      const applied = await apply(api.under('config'), id, body, options).catch((error: unknown) =>
        placeFaults(file, error),
      );
      for (const warning of applied.warnings ?? []) console.error(printable(`Warning: ${warning}`));
      if (options.json) return printJson(applied);
      printApplied(id, applied);
      if (EXPORTED.exec(body)?.[1] === id && !applied.dryRun && applied.changes.length > 0)
        print(`To edit this file further, set the version in its first line to ${applied.version}.`);
    });

  admin
    .add(program, 'export', "Print a tenant's config as YAML, without its secrets", 'export --tenant acme > acme.yaml')
    .option('--at <version>', 'an earlier version. Apply it to revert', parseCount)
    .action(async (options: AdminOptions & { at?: number }) => {
      const { id, api } = await admin.connect(options);
      const response = await api.under('config', 'export').send({ query: { version: options.at } });
      const config: unknown = await response.json();
      const header = `# Exported from tenant ${id} at version ${parseInt(response.headers.get('etag')?.replace(/\D/g, '') ?? '')}.`;
      print(
        escapeVariables(options.json ? JSON.stringify(config, null, 2) : `${header}\n${writeYaml(config).trimEnd()}`),
      );
    });

  admin
    .add(program, 'history', "List the versions of a tenant's config", 'history --tenant acme')
    .option('--limit <number>', 'how many at most', parseCount, 20)
    .action(async (options: AdminOptions & { limit: number }) => {
      const { api } = await admin.connect(options);
      const summary = ({ changes }: Version): string =>
        changes
          .slice(0, 3)
          .map(({ action, path }) => `${action} ${path}`)
          .join(', ') + (changes.length > 3 ? ` and ${changes.length - 3} more` : '');
      await showUpTo<Version>(options.limit, api.under('config', 'versions'), {}, (items) => {
        if (options.json) return printJson({ items });
        printTable([
          ['VERSION', 'TIME', 'BY', 'CHANGES'],
          ...items.map((each) => [each.version, each.time, each.by.name ?? each.by.id ?? each.by.kind, summary(each)]),
        ]);
      });
    });
}

async function apply(
  config: AdminApi,
  tenant: string,
  body: string,
  { dryRun, ifVersion, force }: ApplyOptions,
): Promise<Applied> {
  const put = (dryRun?: boolean, version?: number | string): Promise<Applied> =>
    config.call({
      method: 'PUT',
      query: { dryRun },
      headers: { 'content-type': 'application/yaml', ...(version && { 'if-match': `"${version}"` }) },
      body,
    });
  const [, source, exported] = EXPORTED.exec(body) ?? [];
  if (ifVersion || force || source !== tenant) return put(dryRun, ifVersion);
  try {
    return await put(dryRun, exported);
  } catch (error) {
    if (!(error instanceof Problem) || error.status !== 412) throw error;
    const preview = await put(true);
    if (preview.created) return put(dryRun);
    if (preview.changes.length === 0) return { ...preview, dryRun: Boolean(dryRun) };
    throw new Failure(
      `The file was exported at version ${exported}, and ${tenant} is now at version ${preview.version}. See "onward history", then export it again, or add --force to overwrite.`,
    );
  }
}

function printApplied(tenant: string, { version, created, dryRun, changes, ...preview }: Applied): void {
  printTable(
    changes.map(({ action, path }) => [action, path]),
    '  ',
  );
  if (dryRun && !created) printPreview(preview);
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
