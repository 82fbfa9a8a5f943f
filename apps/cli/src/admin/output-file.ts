import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { Failure } from '../failure.ts';

/** Writes to standard output, or to a file that appears only once it is whole. */
export async function writeOutput(
  file: string | undefined,
  chunks: AsyncIterable<Uint8Array> | Iterable<string>,
): Promise<void> {
  if (file === undefined || file === '-') return pipeline(chunks, process.stdout, { end: false });
  // A device or a pipe is written to as it is, and never replaced.
  const regular = (await stat(file).catch(() => undefined))?.isFile() ?? true;
  const draft = regular ? `${file}.${process.pid}.part` : file;
  try {
    await pipeline(chunks, createWriteStream(draft, { mode: 0o600, flush: regular }));
    if (regular) await rename(draft, file);
  } catch (error) {
    if (regular) await rm(draft, { force: true });
    const { syscall, code } = error as NodeJS.ErrnoException;
    throw syscall ? new Failure(`Cannot write ${file} (${code}).`) : error;
  }
}
