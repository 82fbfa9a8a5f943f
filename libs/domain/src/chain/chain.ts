import type { Authentication, AuthorizationDetail, BoundKey, Instant } from '@onward/protocol';
import type { Principal } from '../event/events.ts';
import type { DetailRule } from '../exchange/details.ts';
import type { EndCause } from '../session/standing.ts';
import type { Timestamp } from '../time.ts';

export interface TargetEntry {
  /** The audience's issuer identifier. */
  readonly audience: string;
  readonly resource: string;
  readonly scopes: readonly string[];
  /** The clients that may be granted it. */
  readonly actors: readonly string[];
  readonly authorizationDetails?: readonly DetailRule[];
  /** In a chain of access tokens: the scopes here that each scope of the exchanged token gives. */
  readonly scopeMap?: Readonly<Record<string, readonly string[]>>;
}

export interface AccessTokenRule {
  readonly lifetime: number;
  /** Whether a token may outlive the one that it was exchanged for. */
  readonly extendExpiry: boolean;
}

/** The ceiling on a chain, fixed at its first hop. */
export interface Envelope {
  readonly authentication: Authentication;
  readonly targets: readonly TargetEntry[];
  readonly maxDepth: number;
  /** Counts the first hop too. */
  readonly maxHops: number;
  readonly expiresAt: Timestamp;
  /** Set where the chain is rooted in a refresh token, and its policy lets it go on after a logout. */
  readonly survivesLogout?: true;
  /** Set where the chain's hops are access tokens. */
  readonly accessTokens?: AccessTokenRule;
}

/** A user who has signed in. */
export interface Holder {
  /** An opaque id. The user directory knows the name. */
  readonly user: string;
  /** Which of the user's profiles in the directory holds the claims of this sign-in. */
  readonly profile: string;
  /** A keyed hash of the upstream session id, where the provider gave one. */
  readonly session?: string;
  /** The identity provider's issuer identifier. */
  readonly provider: string;
  /** The upstream token's `auth_time`, or else its `iat`. */
  readonly signedInAt: Instant;
  /** The sign-in's id, where the client holds Onward's own tokens. */
  readonly signIn?: string;
}

/** Who a chain acts for, and on what grounds. */
export interface ChainOrigin extends Holder {
  readonly client: string;
  readonly policy: string;
  /** The id of the server whose access token is at the root, if one is. */
  readonly authorizationServer?: string;
  readonly continuable: boolean;
  readonly envelope: Envelope;
}

/** What never changes about a chain, and may therefore be cached. */
export interface ChainRoot extends ChainOrigin {
  readonly id: string;
  readonly establishedAt: Timestamp;
  readonly rootHop: string;
}

export interface Revocation {
  readonly cause: EndCause;
  readonly by: Principal;
  readonly reason?: string;
}

/** What does change. Only a commit may rely on it. */
export interface ChainProgress {
  readonly hops: number;
  readonly lastHopAt: Timestamp;
  readonly revocation?: Revocation & { readonly at: Timestamp };
}

export interface Hop {
  /** The `jti` of the hop's grant. */
  readonly id: string;
  readonly parent: string | null;
  /** Its place among the chain's hops in time, from 1. */
  readonly number: number;
}

export interface Grant extends BoundKey {
  readonly jti: string;
  /** Absent for an ID-JAG. */
  readonly form?: 'access_token' | 'reference';
  readonly audience: string;
  readonly resource: string | readonly string[];
  readonly scope?: string;
  /** The client's id at Onward. The audience may know it by another. */
  readonly client: string;
  /** A random id, by which the directory knows the grant's subject. */
  readonly subjectRef?: string;
  readonly authorizationDetails?: readonly AuthorizationDetail[];
  readonly expiresAt: Timestamp;
}
