import { pipeline, type Transform } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Failure } from '../failure.ts';

/** Twice the largest event. */
const MAX_LINE = 64 * 2 ** 20;

/** The lines of a stream, as bytes, without their endings. Empty lines are left out. */
export async function* linesOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let [parts, length]: [Uint8Array[], number] = [[], 0];
  function* take(): Generator<Buffer> {
    const line = Buffer.concat(parts);
    [parts, length] = [[], 0];
    const end = line.findLastIndex((byte) => byte !== 0x0d) + 1;
    if (end > 0) yield line.subarray(0, end);
  }
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length;) {
      const end = chunk.indexOf(0x0a, start);
      length += (end < 0 ? chunk.length : end) - start;
      if (length > MAX_LINE) throw new Failure('A line is longer than 64 MiB, so it is no event.');
      parts.push(chunk.subarray(start, end < 0 ? undefined : end));
      if (end < 0) break;
      yield* take();
      start = end + 1;
    }
  }
  yield* take();
}

/** UTF-8 without a byte-order mark. Windows PowerShell saves redirected output as UTF-16. */
export async function* asUtf8(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | null | undefined;
  for await (let chunk of chunks) {
    if (decoder === undefined) {
      const mark = chunk.toString('hex', 0, 3);
      decoder = /^(fffe|feff)/.test(mark) ? new TextDecoder(mark.startsWith('ff') ? 'utf-16le' : 'utf-16be') : null;
      if (mark === 'efbbbf') chunk = chunk.subarray(3);
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
}

/** A failure on either side comes out where the result is read. */
export function through(chunks: AsyncIterable<Buffer | string>, transform: Transform): AsyncIterable<Buffer> {
  return pipeline(chunks, transform, () => undefined);
}

/** The bytes as they are, or as they were before gzip. */
export async function* unzipped(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const { value: first } = (await chunks.next()) as { value?: Buffer };
  if (!first) return;
  async function* all(): AsyncGenerator<Buffer> {
    yield first as Buffer;
    yield* chunks;
  }
  try {
    yield* first.toString('hex', 0, 2) === '1f8b' ? through(all(), createGunzip()) : all();
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code?.startsWith('Z_')
      ? new Failure('The file is damaged or cut short.')
      : error;
  }
}
