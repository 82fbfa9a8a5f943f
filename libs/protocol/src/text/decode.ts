export class UndecodableText extends Error {
  constructor(
    message: string,
    readonly line: number = 1,
  ) {
    super(message);
  }
}

function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new UndecodableText('The file is UTF-32 or is not text. Save it as UTF-8.');
  }
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/**
 * Reads a text file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.
 * A legacy code page cannot be told from another, so it is refused rather than guessed.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const decode = (fatal: boolean): string =>
    new TextDecoder(encoding, { fatal })
      .decode(bytes)
      .replace(/^\ufeff+/, '')
      .replace(/\r+\n?/g, (ending) => (ending.endsWith('\n') ? '\n' : '\n'.repeat(ending.length)));
  try {
    return decode(true);
  } catch {
    const text = decode(false);
    const line = text.slice(0, text.indexOf('\ufffd')).split('\n').length;
    throw new UndecodableText(`The text is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`, line);
  }
}
