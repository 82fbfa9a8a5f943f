import { hash } from 'node:crypto';
import type { KeyFacet } from '@onward/domain';

// An index entry of 64 bits is a fraction of the value's size, and every event makes several.

export const KEY_COLUMNS: Readonly<Record<KeyFacet, string>> = {
  jti: 'jti_key',
  requestId: 'request_key',
  traceId: 'trace_key',
  chainId: 'chain_key',
  session: 'session_key',
  user: 'user_key',
};

/** A `bigint`, as text. */
export function keyOf(tenantId: string, value: string): string {
  return hash('sha256', `${tenantId} ${value}`, 'buffer').readBigInt64BE().toString();
}

/** The lengths of time, in milliseconds, by which events are counted as they come. */
export const SPANS = { minute: 60_000, hour: 3_600_000 } as const;
