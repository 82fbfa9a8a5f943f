import { isJsonObject } from '../json/parse.ts';
import { optional, requireCurrent, requireType, textClaim, timeClaim } from '../jwt/claims.ts';
import { malformed, type Jwt } from '../jwt/decode.ts';
import { JoseType } from '../vocabulary.ts';
import { requireAddressed, type Signal, type SignalExpectation, type SignalKind } from './signal.ts';
import { readSubject } from './subject.ts';

const [CAEP, RISC, SSF] = ['caep', 'risc', 'ssf'].map(
  (family) => `https://schemas.openid.net/secevent/${family}/event-type/`,
);

export const SESSION_REVOKED = `${CAEP}session-revoked`;

const KINDS: ReadonlyMap<string, SignalKind> = new Map([
  [SESSION_REVOKED, 'session_revoked'],
  [`${RISC}sessions-revoked`, 'session_revoked'],
  [`${CAEP}credential-change`, 'credential_change'],
  [`${RISC}account-disabled`, 'account_disabled'],
  [`${RISC}account-enabled`, 'account_enabled'],
  [`${RISC}account-purged`, 'account_purged'],
  [`${SSF}verification`, 'verification'],
  [`${RISC}verification`, 'verification'],
]);

/** No time in seconds is this large, and no time in milliseconds since 1973 is smaller. */
const MILLISECONDS_FROM = 1e11;

/** Checks the claims of a Security Event Token (RFC 8417), and gives a signal for each event in it. */
export function readSecurityEvent(jwt: Jwt, expected: SignalExpectation): Signal[] {
  requireType(jwt, [JoseType.securityEvent]);
  requireAddressed(jwt, expected);
  const [jti, iat] = [textClaim(jwt, 'jti'), timeClaim(jwt, 'iat')];
  requireCurrent(jwt, optional(timeClaim, jwt, 'exp') ?? Infinity, expected);
  const events = isJsonObject(jwt.claims.events) ? Object.entries(jwt.claims.events) : [];
  if (events.length === 0 || events.length > 10) throw malformed(jwt.kind, 'It must hold 1 to 10 events.');

  return events
    .map(([type, event]) => {
      if (!isJsonObject(event)) throw malformed(jwt.kind, 'Each event must be a JSON object.');
      const kind = KINDS.get(type) ?? 'other';
      const stated =
        typeof event.event_timestamp === 'number' && event.event_timestamp > 0 ? event.event_timestamp : iat;
      const at = Math.min(stated >= MILLISECONDS_FROM ? stated / 1000 : stated, expected.now + expected.skew);
      if (kind === 'other' || kind === 'verification') return { kind, jti, at, names: [] };
      const identifier = jwt.claims.sub_id ?? event.subject;
      const subject = readSubject(identifier, expected.issuers);
      // CAEP lets a lone opaque id name a session, and providers use it for users too. It is taken as both.
      const either = kind === 'session_revoked' && isJsonObject(identifier) && identifier.format === 'opaque';
      const signal = { kind, jti, at, ...subject };
      return either ? [signal, { ...signal, names: [], sid: subject.names[0]?.value }] : signal;
    })
    .flat();
}
