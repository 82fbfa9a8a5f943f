import type { Logged } from '@onward/domain';
import type { LogEntry, Store, UserName } from '@onward/store';

export interface NamedEvent extends LogEntry {
  readonly event: Logged;
  /** Absent if the event has no user, or the user is no longer in the directory. */
  readonly user?: UserName;
}

export const displayName = ({ email, upstreamId }: UserName): string => email ?? upstreamId;

/** Joins in the names that the log leaves out. */
export async function readWithNames(
  store: Store,
  tenantId: string,
  entries: readonly LogEntry[],
): Promise<NamedEvent[]> {
  const parsed = entries.map((entry) => {
    const event = JSON.parse(entry.body) as Logged;
    return { ...entry, event, userId: 'user' in event.data ? event.data.user : undefined };
  });
  const names = await store.users.namesOf(
    tenantId,
    parsed.flatMap(({ userId }) => userId ?? []),
  );
  return parsed.map(({ userId, ...entry }) => ({
    ...entry,
    user: userId === undefined ? undefined : names.get(userId),
  }));
}
