import { api, T } from '../api/client.ts';
import { usePages, useTenant, type Paged } from '../api/tenant.ts';
import type { Answer, AuditFilter, LoggedEvent, Summary } from '../api/types.ts';

export interface EventRow extends Summary {
  readonly id: string;
  readonly event: LoggedEvent;
}

export function useEvents(filter: AuditFilter, refetchInterval?: number): Paged<Answer<'searchAudit'>> {
  const { path } = useTenant();
  return usePages(
    ['audit', filter, refetchInterval],
    (cursor) => api.GET(`${T}/audit`, { params: { path, query: { ...filter, cursor } } }),
    refetchInterval,
  );
}

export function rowsOf(pages: readonly Answer<'searchAudit'>[]): EventRow[] {
  return pages.flatMap(({ items, summaries }) =>
    items.map((event) => ({ id: event.id, event: event as LoggedEvent, ...(summaries[event.id] as Summary) })),
  );
}
