import { decodeText, parseStrictJson, UndecodableText } from '@onward/protocol';
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document } from 'yaml';
import type { Path } from './consistency.ts';

export const MAX_EXPANDED = 8 * 2 ** 20;

/** A YAML or JSON text, read. */
export interface SourceDocument {
  readonly value: unknown;
  /** The line of the value at `path`, or else of the nearest thing around it. */
  readonly lineOf: (path: Path) => number;
}

export interface SyntaxFault {
  readonly line: number;
  readonly message: string;
}

export function readDocument(bytes: Uint8Array): SourceDocument | SyntaxFault {
  let text: string;
  try {
    text = decodeText(bytes);
  } catch (error) {
    if (error instanceof UndecodableText) return { line: error.line, message: error.message };
    throw error;
  }

  // The YAML reader takes JSON too, but far more slowly. It reads a JSON file only to find the line of a fault.
  const lines = new LineCounter();
  let parsed: Document | undefined;
  const yaml = (): Document =>
    (parsed ??= parseDocument(text, { lineCounter: lines, prettyErrors: false, merge: true, stringKeys: true }));
  const lineOf = (path: Path): number => {
    const offset = offsetOf(yaml(), path);
    return lines.linePos(offset).line;
  };

  const json = parseStrictJson(text);
  if ('value' in json) return { value: json.value, lineOf };

  const fault = yaml().errors[0] ?? yaml().warnings[0];
  // YAML would take a comment in a JSON file for a part of the next key.
  const slip = fault || /^\s*\{/.test(text) ? findSlip(text) : undefined;
  if (slip) return slip;
  if (fault) {
    // The reader's own message can quote the source, and the source can hold a secret.
    const message =
      SYNTAX_MESSAGES[fault.code] ??
      `The file is not valid YAML or JSON here (${fault.code.toLowerCase().replaceAll('_', ' ')})`;
    return { line: lines.linePos(fault.pos[0]).line, message };
  }
  try {
    const value: unknown = yaml().toJS({ maxAliasCount: 1000 });
    let length = 0;
    // Throws on an alias that holds itself, and stops before aliases can blow a small file up to a huge one.
    JSON.stringify(value, (key, member: unknown) => {
      length += key.length + (typeof member === 'string' ? member.length : 1);
      if (length > MAX_EXPANDED) throw new RangeError();
      return member;
    });
    return { value, lineOf };
  } catch {
    return { line: 1, message: 'An alias or merge key names no mapping, or aliases expand too far' };
  }
}

const SYNTAX_MESSAGES: Partial<Record<string, string>> = {
  DUPLICATE_KEY: 'A key is repeated',
  TAB_AS_INDENT: 'YAML is indented with spaces, not tabs',
  MULTIPLE_DOCS: 'The file holds more than one YAML document',
};

/** What text pasted from a web page or a chat brings along. The reader reports these obscurely, and on other lines. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/^\s*```/, 'The file holds a Markdown code fence. Remove it'],
  [/^[ -]*[\u00a0\u2007\u202f]|:[\u00a0\u2007\u202f]/, 'A no-break space stands where a space belongs'],
  [/^\s*\/[/*]|[,{[]\s+\/\/\s/, 'A comment starts with # in YAML, and JSON has none'],
];

function findSlip(text: string): SyntaxFault | undefined {
  for (const [index, line] of text.split('\n').entries()) {
    const slip = SLIPS.find(([pattern]) => pattern.test(line.slice(0, 1000)));
    if (slip) return { line: index + 1, message: slip[1] };
  }
  return undefined;
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const start = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : start;
  }
  return offset;
}
