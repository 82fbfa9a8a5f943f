import type { Instant } from '@onward/protocol';

/** RFC 3339 in UTC, as events and the admin API state times. */
export type Timestamp = string;

export const toTimestamp = (instant: Instant): Timestamp => new Date(Math.round(instant * 1000)).toISOString();

export const toInstant = (timestamp: Timestamp): Instant => Date.parse(timestamp) / 1000;

export const DURATION = /^\d{1,9}[smhd]$/;

const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** The length of a duration such as `90s` or `8h`. */
export function toSeconds(duration: string): number {
  return Number(duration.slice(0, -1)) * (UNIT_SECONDS[duration.slice(-1)] ?? NaN);
}
