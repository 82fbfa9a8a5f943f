import type { Command } from 'commander';
import type { QueryValues } from './api.ts';
import { collect } from './commands.ts';

const FILTERS = {
  chainId: 'a chain id',
  user: "a user's id, e-mail address or upstream id",
  subject: 'the name under which an audience knows the user',
  session: 'a session, as events name it',
  client: 'a client id',
  actor: 'the outermost actor',
  authority: "a Chain Authority's id",
  audience: "an audience's id or issuer identifier",
  policy: 'a policy id',
  provider: "an identity provider's id",
  admin: "who did it: an admin's id or e-mail address, an API token's id, or operator",
  type: 'an event type, such as chain.revoked',
  outcome: 'granted, refused, revoked, detected, changed or recorded',
  reason: "a refusal's reason, a revocation's cause or a detection's kind",
  requestId: 'a request id',
  traceId: 'a trace id',
  jti: "a grant's jti",
};

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A duration counts back from now. */
function toTime(value: string): string {
  const [, count, unit = ''] = /^(\d{1,5})([smhd])$/.exec(value) ?? [];
  return count ? new Date(Date.now() - Number(count) * (UNIT_MS[unit] as number)).toISOString() : value;
}

/** A filter that is given twice matches either value. */
export function addFilters(command: Command): Command {
  for (const [name, description] of Object.entries(FILTERS)) {
    const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    command.option(`--${flag} <value>`, description, collect);
  }
  return command
    .option('--from <time>', 'from this on: 2026-12-20, 2026-12-20T14:00:00Z, or 15m for so long ago', toTime)
    .option('--to <time>', 'before this', toTime);
}

export function filtersOf(options: object): QueryValues {
  return Object.fromEntries(
    Object.entries(options).filter(([name]) => name in FILTERS || name === 'from' || name === 'to'),
  );
}
