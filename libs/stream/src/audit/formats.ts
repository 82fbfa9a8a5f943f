import { describeEvent, facetsOf } from '@onward/domain';
import type { LogEntry, Store } from '@onward/store';
import { stringify } from 'csv-stringify/sync';
import { displayName, readWithNames, type NamedEvent } from '../ocsf/named-events.ts';
import { toOcsf } from '../ocsf/ocsf.ts';

export const EXPORT_FORMATS = ['jsonl', 'ocsf', 'csv'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

const COLUMNS = [
  ...[
    'sequence',
    'time',
    'type',
    'outcome',
    'reason',
    'summary',
    'chainId',
    'user',
    'userName',
    'session',
    'client',
    'actor',
  ],
  ...['authority', 'audience', 'scope', 'policy', 'jti', 'address', 'requestId', 'traceId', 'id'],
];

/** Control characters go, so that a record is one line. A cell that a spreadsheet would run gets a leading quote. */
export function toCsv(rows: readonly (readonly (string | number | undefined)[])[]): string {
  const inert = (cell: string): string => cell.replace(/\p{Cc}/gu, '\ufffd').replace(/^(?='*\s*[=+\-@＝＋－＠])/, "'");
  return stringify(rows as unknown[][], { record_delimiter: 'windows', quoted_string: true, cast: { string: inert } });
}

function rowOf({ event, user }: NamedEvent): (string | number | undefined)[] {
  const scope =
    'grant' in event.data ? event.data.grant.scope : 'request' in event.data ? event.data.request.scope : undefined;
  const userName = user && displayName(user);
  const { id, time } = event;
  const cells: Record<string, string | number | undefined> = {
    ...facetsOf(event),
    ...{ id, time, scope, userName, sequence: Number(event.sequence), summary: describeEvent(event, userName) },
  };
  return COLUMNS.map((column) => cells[column]);
}

/** An export's text, a page at a time, with one event a line. `jsonl` has the events' exact bytes. */
export async function* formatExport(
  format: ExportFormat,
  pages: AsyncIterable<readonly LogEntry[]>,
  store: Store,
  tenantId: string,
): AsyncGenerator<string> {
  // Without the byte-order mark, Excel reads the file in a legacy code page.
  if (format === 'csv') yield `\ufeff${toCsv([COLUMNS])}`;
  for await (const entries of pages) {
    if (format === 'jsonl') {
      yield entries.map(({ body }) => `${body}\n`).join('');
      continue;
    }
    const named = await readWithNames(store, tenantId, entries);
    yield format === 'csv'
      ? toCsv(named.map(rowOf))
      : named.map(({ event, user }) => `${JSON.stringify(toOcsf(event, user))}\n`).join('');
  }
}
