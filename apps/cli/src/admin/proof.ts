import type { Command } from 'commander';
import { print, printJson } from '../terminal/text.ts';
import type { AdminCommands, AdminOptions } from './commands.ts';
import { writeOutput } from './output-file.ts';
import type { VerifyOptions } from './verify.ts';

export function addProofCommands(audit: Command, admin: AdminCommands): void {
  admin
    .add(
      audit,
      'checkpoint',
      'Print a signed checkpoint over every event so far. Keep it outside the database',
      'audit checkpoint > acme.checkpoint',
    )
    .action(async (options: AdminOptions) => {
      const signed = await (await admin.connect(options)).api.under('checkpoint').call<{ checkpoint: string }>();
      if (options.json) printJson(signed);
      else print(signed.checkpoint.trimEnd());
    });

  admin
    .add(
      audit,
      'evidence <chain>',
      "Write one chain's events with proofs that verify offline",
      'audit evidence chn_5f0c… --output evidence.json',
    )
    .option('-o, --output <file>', 'in place of standard output')
    .action(async (chain: string, options: AdminOptions & { output?: string }) => {
      const evidence = await (await admin.connect(options)).api.under('chains', chain, 'evidence').call();
      await writeOutput(options.output, [`${JSON.stringify(evidence, null, 2)}\n`]);
    });

  admin
    .add(
      audit,
      'verify [files...]',
      "Check the server's log, or with no server an export, an evidence file or archive files",
      'audit verify --checkpoint acme.checkpoint',
      'audit verify acme.jsonl --checkpoint acme.checkpoint',
      'audit verify archive/acme acme.jsonl --checkpoint acme.checkpoint',
      'audit verify evidence.json --checkpoint acme.checkpoint',
    )
    .option('--checkpoint <file>', 'a checkpoint kept earlier: the note, or the event or OCSF record that holds it')
    .option('--key <key>', "the log's verifier key, for a file when no checkpoint was kept")
    .action(async (files: string[], options: VerifyOptions) =>
      (await import('./verify.ts')).verify(files, options, admin),
    );
}
