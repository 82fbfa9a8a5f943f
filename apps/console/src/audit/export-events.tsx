import type { ReactNode } from 'react';
import { toQuery, useTenant } from '../api/tenant.ts';
import type { Filters } from '../ui/filters.tsx';

const FORMATS = [
  ['csv', 'CSV', 'For a spreadsheet, with users’ names.'],
  ['ocsf', 'OCSF', 'For a SIEM, with users’ names.'],
  ['jsonl', 'JSON Lines', 'The stored bytes. With no filter, an auditor can verify it offline.'],
];

/** Plain links, so that the browser streams a large export to disk. */
export function ExportEvents({ filters, close }: { filters: Filters; close: () => void }): ReactNode {
  const { tenant } = useTenant();
  return (
    <>
      <p>
        This exports {filters.active ? 'the events that match the filters' : 'the whole log'}. The export is logged
        under your name.
      </p>
      <ul className="checks steps">
        {FORMATS.map(([format, name, use]) => (
          <li key={format}>
            <a
              className="button"
              download
              href={`/api/v1/tenants/${tenant}/audit/export${toQuery({ ...filters.values, format })}`}
              onClick={() => setTimeout(close)}
            >
              {name}
            </a>
            <span className="muted">{use}</span>
          </li>
        ))}
      </ul>
    </>
  );
}
