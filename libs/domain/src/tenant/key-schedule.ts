import type { Algorithm, Instant } from '@onward/protocol';

/** A signing key is published from its making, signs from one time, and is withdrawn at another. */
export interface KeySchedule {
  readonly kid: string;
  readonly alg: Algorithm;
  readonly signsFrom: Instant;
  readonly retiresAt?: Instant;
}

export function publishedKeys<Key extends KeySchedule>(keys: readonly Key[], now: Instant): Key[] {
  return keys.filter(({ retiresAt = Infinity }) => now < retiresAt);
}

/** `keys` stand oldest first. If a clock is so far behind that none has begun, the oldest signs. */
export function signerAmong<Key extends KeySchedule>(keys: readonly Key[], alg: string, now: Instant): Key | undefined {
  return keys.findLast((key) => key.alg === alg && key.signsFrom <= now) ?? keys.find((key) => key.alg === alg);
}

/** When each present key retires in a rotation. None that is on its way out gets longer, and one that has not begun goes now. */
export function retirements(keys: readonly KeySchedule[], at: Instant, now: Instant): { kid: string; at: Instant }[] {
  return publishedKeys(keys, now).map(({ kid, signsFrom, retiresAt = at }) => ({
    kid,
    at: signsFrom > now ? now : Math.min(retiresAt, at),
  }));
}
