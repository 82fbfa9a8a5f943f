import type { ReactNode } from 'react';
import type { Paged } from '../api/tenant.ts';
import { Loaded } from './states.tsx';

interface TableProps<Row> {
  readonly label: string;
  /** A heading that starts with `_` is for screen readers only. */
  readonly columns: Readonly<Record<string, ((row: Row, index: number) => ReactNode) | false>>;
  readonly empty?: ReactNode;
}

export function Table<Row>({ label, columns, rows, empty }: TableProps<Row> & { rows: readonly Row[] }): ReactNode {
  if (rows.length === 0) return empty;
  const shown = Object.entries(columns).flatMap(([heading, cell]) =>
    cell ? [{ heading, cell, bare: heading.startsWith('_') }] : [],
  );
  return (
    <div className="scroll" tabIndex={0} role="group" aria-label={label}>
      <table>
        <thead>
          <tr>
            {shown.map(({ heading, bare }) => (
              <th key={heading} scope="col">
                {bare ? <span className="hidden">{heading.slice(1)}</span> : heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={(row as { id?: string }).id ?? index}>
              {shown.map(({ heading, cell, bare }) => (
                <td key={heading} className={bare ? 'bare' : undefined}>
                  {cell(row, index)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function More({ query }: { query: Paged<unknown> }): ReactNode {
  return (
    query.hasNextPage && (
      <button
        type="button"
        className="more"
        disabled={query.isFetchingNextPage}
        onClick={() => void query.fetchNextPage()}
      >
        Show more
      </button>
    )
  );
}

export function PagedTable<Row>({
  query,
  ...table
}: TableProps<Row> & { query: Paged<{ items: readonly Row[] }> }): ReactNode {
  return (
    <Loaded query={query}>
      {(pages) => (
        <>
          <Table {...table} rows={pages.flatMap(({ items }) => items)} />
          <More query={query} />
        </>
      )}
    </Loaded>
  );
}
