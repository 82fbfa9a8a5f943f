import { describeEvent, facetsOf } from '@onward/domain';
import type { LogEntry, Page, Store } from '@onward/store';
import { displayName, readWithNames } from '@onward/stream';
import type { Summary } from './audit.schema.ts';

export interface EventPage extends Page<LogEntry> {
  readonly summaries: Record<string, Summary>;
}

/** Adds what a reader needs beside the events, whose own bytes stay as they are. */
export async function withSummaries(store: Store, tenantId: string, page: Page<LogEntry>): Promise<EventPage> {
  const summaries = (await readWithNames(store, tenantId, page.items)).map(({ event, user }) => [
    event.id,
    { sentence: describeEvent(event, user && displayName(user)), outcome: facetsOf(event).outcome, user },
  ]);
  return { ...page, summaries: Object.fromEntries(summaries) as EventPage['summaries'] };
}
