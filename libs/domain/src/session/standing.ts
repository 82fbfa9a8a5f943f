import type { Authentication, Instant } from '@onward/protocol';
import type { ChainOrigin, Holder, Revocation } from '../chain/chain.ts';
import { EventType, type Principal } from '../event/events.ts';
import type { SessionEnded, UserChanged } from '../event/session-events.ts';
import type { Policy } from '../tenant/tenant.ts';
import { toInstant, type Timestamp } from '../time.ts';

export type EndCause =
  | 'admin'
  | 'logout'
  | 'session_revoked'
  | 'credential_change'
  | 'global_revocation'
  | 'user_disabled'
  | 'user_erased'
  | 'token_revoked'
  | 'code_replayed';

/** The ends that a refresh token's chains may outlast, where their policy says so. */
const LOGOUTS: readonly EndCause[] = ['logout', 'session_revoked'];

/** A user in the directory, or else a keyed hash of the name that a signal used for one who is not. */
export interface Person {
  readonly user?: string;
  readonly alias?: string;
}

/** The end of one session, of one client's sign-in with its tokens, or of all of a user's sessions. */
export interface Ending extends Person, Revocation {
  readonly scope: 'session' | 'sign_in' | 'user';
  readonly session?: string;
  readonly signIn?: string;
  /** Whether it also ends what the user started with tokens that name no session, since any of them could be this one. */
  readonly unnamed?: boolean;
  /** A sign-in after this is a fresh one. */
  readonly before: Timestamp;
}

export interface UserChange extends Person {
  readonly action: 'disabled' | 'enabled' | 'erased';
  readonly by: Principal;
  /** When it happened. A provider's signals can arrive in any order. */
  readonly at: Timestamp;
  readonly reason?: string;
}

/** What is remembered about a user, an alias, a session or a sign-in. */
export interface Standing {
  readonly loggedOutAt?: Instant;
  readonly revokedAt?: Instant;
  /** By an admin. No signal lifts it. */
  readonly disabled?: boolean;
  /** By the identity provider. */
  readonly suspended?: boolean;
  readonly suspensionAt?: Instant;
}

export type StandingOf = (key: string) => Standing | undefined;

/** What a token or a chain depends on. */
export interface Ties extends Pick<Holder, 'user' | 'session' | 'signIn' | 'signedInAt'> {
  readonly authentication: Authentication;
  readonly survivesLogout?: boolean;
  readonly aliases?: readonly string[];
}

const unnamedOf = (user: string | undefined): string => `${user} unnamed`;

/** Each key that can end the ties, with the time after which an end of it does. */
function stakesOf({ user, session, signIn, signedInAt, authentication, aliases = [] }: Ties): [string, Instant][] {
  const stakes = [user, ...aliases].map((key): [string, Instant] => [key, signedInAt]);
  // A provider may keep a session's id across sign-ins. Only `auth_time` can show that there was a new one.
  stakes.push(session ? [session, authentication.authTime ?? -Infinity] : [unnamedOf(user), signedInAt]);
  if (signIn) stakes.push([signIn, -Infinity]);
  return stakes;
}

export const keysOfTies = (ties: Ties): string[] => stakesOf(ties).map(([key]) => key);

export function requireStanding(ties: Ties, standingOf: StandingOf): 'user_disabled' | 'session_ended' | undefined {
  let ended = false;
  for (const [key, since] of stakesOf(ties)) {
    const standing = standingOf(key);
    if (!standing) continue;
    if (standing.disabled || standing.suspended) return 'user_disabled';
    ended ||= [standing.revokedAt, ties.survivesLogout ? undefined : standing.loggedOutAt].some(
      (end) => end !== undefined && end >= since,
    );
  }
  return ended ? 'session_ended' : undefined;
}

export type StandingEvent = SessionEnded | UserChanged;

export function keysOfEvent({ type, data }: StandingEvent): string[] {
  if (type === EventType.userChanged || data.scope === 'user') return [(data.user ?? data.alias) as string];
  if (data.scope === 'sign_in') return [data.signIn as string];
  return data.unnamed ? [data.session as string, unnamedOf(data.user)] : [data.session as string];
}

/** Returns `standing` itself if the event adds nothing to it. */
export function evolveStanding(standing: Standing, { type, data }: StandingEvent): Standing {
  if (type === EventType.sessionEnded) {
    const [mark, at] = [LOGOUTS.includes(data.cause) ? 'loggedOutAt' : 'revokedAt', toInstant(data.before)] as const;
    return at > (standing[mark] ?? -Infinity) ? { ...standing, [mark]: at } : standing;
  }
  const [at, disabled] = [toInstant(data.at), data.action !== 'enabled'];
  if (data.by.kind === 'provider') {
    return at >= (standing.suspensionAt ?? -Infinity)
      ? { ...standing, suspended: disabled, suspensionAt: at }
      : standing;
  }
  if (data.action === 'erased') return { ...standing, disabled };
  if (disabled) return standing.disabled ? standing : { ...standing, disabled };
  return standing.disabled || standing.suspended ? { ...standing, disabled, suspended: false } : standing;
}

/** Keeps the events that change something, so that asking twice is harmless. */
export function decideStandings(events: readonly StandingEvent[], standingOf: StandingOf): StandingEvent[] {
  return events.filter((event) =>
    keysOfEvent(event).some((key) => {
      const before = standingOf(key) ?? {};
      return evolveStanding(before, event) !== before;
    }),
  );
}

/** `today` is the chain's policy as it is now. */
export function tiesOfChain(
  { user, session, signIn, signedInAt, envelope }: ChainOrigin,
  today: Policy | undefined,
): Ties {
  const survivesLogout = envelope.survivesLogout && today?.survivesLogout;
  return { user, session, signIn, signedInAt, authentication: envelope.authentication, survivesLogout };
}

/** A provider's signal spares the sign-ins that came after it. Anyone else means all that there is. */
export function endsChain(ending: Ending, ties: Ties): boolean {
  const event = { type: EventType.sessionEnded, data: ending };
  const standing = ending.by.kind === 'provider' ? evolveStanding({}, event) : { revokedAt: Infinity };
  const keys = keysOfEvent(event);
  return requireStanding(ties, (key) => (keys.includes(key) ? standing : undefined)) !== undefined;
}
