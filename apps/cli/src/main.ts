#!/usr/bin/env node
import { Failure } from './failure.ts';
import { createProgram } from './program.ts';
import { printable } from './terminal/text.ts';

// A reader such as `head` may close the pipe before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  console.error(error.message.split('\n').map(printable).join('\n'));
  process.exitCode = 1;
}
