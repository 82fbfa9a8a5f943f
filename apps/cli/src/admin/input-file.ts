import { createReadStream } from 'node:fs';
import { decodeText, UndecodableText } from '@onward/protocol';
import { Failure } from '../failure.ts';
import { printable } from '../terminal/text.ts';
import { Problem } from './api.ts';

const MIB = 2 ** 20;

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'this user may not read it',
};

/** The bytes of a file, or of standard input for `-`. */
export async function* readChunks(file: string): AsyncGenerator<Buffer> {
  try {
    yield* (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>;
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new Failure(`Cannot read ${file}: ${CAUSES[code] ?? message}.`);
  }
}

/** A file past the limit is refused before it is read whole. */
export async function readTextFile(file: string, limitMib: number): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of readChunks(file)) {
      length += chunk.length;
      if (length > limitMib * MIB) throw new Failure(`${file} is larger than ${limitMib} MiB.`);
      chunks.push(chunk);
    }
    return decodeText(Buffer.concat(chunks));
  } catch (error) {
    throw error instanceof UndecodableText ? new Failure(`${file}:${error.line}: ${error.message}`) : error;
  }
}

/** Lists the faults that the server found in a file as compilers do, so that editors can jump to them. */
export function placeFaults(file: string, error: unknown): never {
  if (!(error instanceof Problem) || error.errors.length === 0) throw error;
  const lines = error.errors.map(
    ({ path, line, message }) => `${file}${line ? `:${line}` : ''}: ${path && `${path}: `}${message}`,
  );
  throw new Failure([...lines.map(printable), 'Nothing was changed.'].join('\n'));
}
