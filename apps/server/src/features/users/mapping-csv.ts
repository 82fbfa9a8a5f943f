import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { MAX_SUBJECT } from '@onward/domain';
import { decodeText, MAX_TEXT, UndecodableText } from '@onward/protocol';
import { CsvError, parse } from 'csv-parse';
import { Problem, type InputFault } from '../../platform/http/problem.ts';
import type { MappingInput } from './mapping.schema.ts';

export const CSV_COLUMNS = ['user', 'subject', 'provider'] as const;
const MAX_ROWS = 100_000;
const DELIMITERS = [',', ';', '\t', '|'];
/** Rows above the header, such as a title. */
const MAX_PREAMBLE = 20;
const MAX_HEADER = 16_384;
/** Bytes that are read before other requests get a turn. */
const PIECE = 4096;

interface Row {
  readonly cells: string[];
  readonly line: number;
}

export type CsvMapping = MappingInput & { readonly line: number };

const refusal = (faults: readonly InputFault[]): Problem =>
  Problem.of(400, 'No mapping was changed.', faults.slice(0, 50));
const columnOf = (cell: string): string => cell.replaceAll('"', '').trim().toLowerCase();
/** A file copied from a chat or a wiki may stand in a Markdown code block. */
const isFence = (cells: readonly string[]): boolean => cells.length === 1 && /^(`{3,}|~{3,})$/.test(cells[0] ?? '');

/** Reads subject mappings as spreadsheets save them. */
export async function readMappingCsv(bytes: Uint8Array): Promise<CsvMapping[]> {
  const text = textOf(bytes);
  const lines = text.split('\n', MAX_PREAMBLE);
  const isHeader = (line: string, delimiter: string): boolean =>
    line.length <= MAX_HEADER &&
    ['user', 'subject'].every((name) => line.split(delimiter).map(columnOf).includes(name));
  const start = lines.findIndex((line) => DELIMITERS.some((delimiter) => isHeader(line, delimiter)));
  const delimiter = DELIMITERS.find((each) => isHeader(lines[start] ?? '', each));
  if (!delimiter)
    throw refusal([{ path: '', line: 1, message: 'There is no header row with the columns user and subject' }]);

  const preamble = lines.slice(0, start).reduce((length, line) => length + line.length + 1, 0);
  const [header, ...rows] = await rowsOf(text.slice(preamble), delimiter, start);
  const columns = header?.cells.map(columnOf) ?? [];
  const faults: InputFault[] = CSV_COLUMNS.filter((name) => columns.indexOf(name) !== columns.lastIndexOf(name)).map(
    (path) => ({ path, line: start + 1, message: 'The column is there twice' }),
  );
  const positions = CSV_COLUMNS.map((name) => columns.indexOf(name));

  const mappings = rows.map(({ cells, line }) => {
    if (cells.slice(columns.length).some(Boolean))
      faults.push({
        path: '',
        line,
        message: `The row has more cells than the header. Put a cell with "${delimiter}" in quotes`,
      });
    const [user = '', subject = '', provider] = CSV_COLUMNS.map((path, index) => {
      // An export puts a quote before what a spreadsheet would run.
      const cell = cells[positions[index] as number]?.replace(/^'(?='*\s*[=+\-@＝＋－＠])/, '') ?? '';
      const message = path === 'provider' ? undefined : faultOf(cell, path === 'subject' ? MAX_SUBJECT : MAX_TEXT);
      if (message) faults.push({ path, line, message });
      return cell;
    });
    return { user, subject, provider: provider || undefined, line };
  });
  if (faults.length > 0) throw refusal(faults);
  return mappings;
}

function textOf(bytes: Uint8Array): string {
  if (/^(504b0304|d0cf11e0)/.test(Buffer.from(bytes.subarray(0, 4)).toString('hex')))
    throw refusal([{ path: '', message: 'This is a workbook. Save the sheet as CSV UTF-8' }]);
  try {
    return decodeText(bytes);
  } catch (error) {
    throw error instanceof UndecodableText ? refusal([{ path: '', line: error.line, message: error.message }]) : error;
  }
}

async function* piecesOf(text: string): AsyncGenerator<Buffer> {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += PIECE)
    yield await setImmediate(bytes.subarray(start, start + PIECE));
}

async function rowsOf(text: string, delimiter: string, linesBefore: number): Promise<Row[]> {
  const rows: Row[] = [];
  // The reader spends far longer on a row than on an empty line, and a spreadsheet can save a million blank rows.
  const blankRow = new RegExp(`(?<=\\n)[ \\t${delimiter}]+(?=\\n|$)`, 'g');
  let [filledLines, records, hasEnded] = [0, 0, false];
  const lineAfter = (skipped: number): number => linesBefore + filledLines + skipped + 1;
  try {
    const reader = parse({
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      skip_empty_lines: true,
      trim: delimiter !== '\t',
      on_record(cells, { lines, empty_lines }) {
        cells.forEach((cell, index) => (cells[index] = cell.trim()));
        const [line, isFilled] = [lineAfter(empty_lines), cells.some(Boolean)];
        // A sentence with one comma would pass for a row.
        if (isFilled && hasEnded)
          throw refusal([{ path: '', line, message: 'Text follows the end of the code block. Remove it' }]);
        if (isFence(cells)) hasEnded = true;
        else if (records++ > MAX_ROWS)
          throw new Problem(413, `The file has more than ${MAX_ROWS} rows. Import it in parts.`);
        else if (isFilled) rows.push({ cells, line });
        filledLines = lines - empty_lines;
        return null;
      },
    });
    await pipeline(piecesOf(text.replace(blankRow, '')), reader.resume());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = lineAfter(Number(error.empty_lines));
    throw refusal([{ path: '', line, message: 'A quote is not closed, or stands inside a cell' }]);
  }
  return rows;
}

function faultOf(cell: string, limit: number): string | undefined {
  if (cell === '') return 'Is empty';
  if (cell.length > limit) return `Is longer than ${limit} characters`;
  if (/[\p{Cc}\p{Cf}\ufffd]/u.test(cell)) return 'Holds a line break, or an invisible or damaged character';
  if (/^\d([.,]\d+)?E\+\d+$/i.test(cell))
    return 'Is a long number that the spreadsheet has rounded. Format the column as text, and enter it again';
  if (/^\d{1,3}([,'’ \u00a0\u202f]\d{3})+([.,]0+)?$|^\d+[.,]0+$/.test(cell))
    return 'Is a number that the spreadsheet has formatted. Format the column as text';
  return /^#(N\/A|REF!|VALUE!|NAME\?|DIV\/0!)$/.test(cell) ? "Is a spreadsheet's error value" : undefined;
}
