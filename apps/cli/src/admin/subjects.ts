import type { Command } from 'commander';
import { Failure } from '../failure.ts';
import { plural, print, printJson, printTable } from '../terminal/text.ts';
import { AdminApi, bodyOf } from './api.ts';
import { AdminCommands, parseCount, type AdminOptions } from './commands.ts';
import { placeFaults, readTextFile } from './input-file.ts';
import { showUpTo } from './limited-list.ts';
import { writeOutput } from './output-file.ts';

/** The most users that the server finds by the start of a name. */
const MAX_FOUND = 100;

interface Mapping {
  readonly provider: string;
  readonly user: string;
  readonly subject: string;
}

export function addSubjectCommands(program: Command, admin: AdminCommands): void {
  const subjects = program.command('subjects').description("List, import and export an audience's directory subjects");
  const apiOf = async (audience: string, options: AdminOptions): Promise<AdminApi> =>
    (await admin.connect(options)).api.under('audiences', audience, 'subjects');

  admin
    .add(
      subjects,
      'list <audience> [name]',
      "List the mappings, or find them by a subject or by the start of a user's name",
      'subjects list booking customer-58213',
    )
    .option('--limit <number>', 'how many at most', parseCount, 100)
    .action(async (audience: string, q: string | undefined, options: AdminOptions & { limit: number }) => {
      const found = await showUpTo<Mapping>(options.limit, await apiOf(audience, options), { q }, (items) => {
        if (options.json) printJson({ items });
        else if (items.length === 0) print('No mappings.');
        else
          printTable([
            ['USER', 'SUBJECT', 'PROVIDER'],
            ...items.map(({ user, subject, provider }) => [user, subject, provider]),
          ]);
      });
      if (q && found === MAX_FOUND && found <= options.limit)
        console.error(`A search stops at ${MAX_FOUND} users, so there may be more. Give more of the name.`);
    });

  admin
    .add(
      subjects,
      'import <audience> <file>',
      'Set the mappings in a file with the columns user and subject, all or none',
      'subjects import booking customers.csv',
    )
    .option('--dry-run', 'check the file, and store nothing')
    .action(async (audience: string, file: string, options: AdminOptions & { dryRun?: boolean }) => {
      if (/\.(xlsx?|ods|numbers)$/i.test(file))
        throw new Failure(`${file} is a workbook. Save the sheet as CSV UTF-8.`);
      const call = {
        method: 'POST',
        query: { dryRun: options.dryRun },
        headers: { 'content-type': 'text/csv' },
        body: await readTextFile(file, 8),
      };
      const counts = await (
        await apiOf(audience, options)
      )
        .under('import')
        .call<{ mapped: number }>(call)
        .catch((error: unknown) => placeFaults(file, error));
      if (options.json) printJson(counts);
      else print(`${options.dryRun ? 'Would map' : 'Mapped'} ${plural(counts.mapped, 'subject')}.`);
    });

  admin
    .add(subjects, 'export <audience>', 'Write the mappings', 'subjects export booking --output customers.csv')
    .option('-o, --output <file>', 'in place of standard output')
    .action(async (audience: string, options: AdminOptions & { output?: string }) => {
      await writeOutput(options.output, bodyOf(await (await apiOf(audience, options)).under('export').send()));
    });
}
