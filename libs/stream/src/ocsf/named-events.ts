import type { Logged } from '@onward/domain';
import type { LogEntry, Store, UserName } from '@onward/store';

export interface NamedEvent extends LogEntry {
  /** Unlike `body`, it has the name of the admin in `data.by`. */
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
    return { event, ...entry, userId: 'user' in event.data ? event.data.user : undefined };
  });
  const names = await store.users.namesOf(
    tenantId,
    parsed.flatMap(({ userId, event: { data } }) =>
      [userId, 'by' in data ? adminIdOf(data.by) : undefined].flatMap((id) => id ?? []),
    ),
  );
  return parsed.map(({ userId, sequence, body, event }) => ({
    sequence,
    body,
    event:
      'by' in event.data
        ? ({ ...event, data: { ...event.data, by: withName(event.data.by, names) } } as Logged)
        : event,
    user: userId === undefined ? undefined : names.get(userId),
  }));
}

type Named = { readonly kind: string; readonly id?: string };

export const adminIdOf = ({ kind, id }: Named): string | undefined => (kind === 'admin' ? id : undefined);

export function withName<By extends Named>(by: By, names: ReadonlyMap<string, UserName>): By {
  const admin = names.get(adminIdOf(by) ?? '');
  return admin ? { ...by, name: displayName(admin) } : by;
}
