import { Refused } from '../refusal/refusal.ts';
import type { Instant, Moment } from '../vocabulary.ts';
import { attributeOf, childOf, childrenOf, elementsIn, isNamed, malformedSaml, textOf, timeOf } from './xml.ts';

const BEARER = 'urn:oasis:names:tc:SAML:2.0:cm:bearer';

export interface Validity {
  readonly issuedAt: Instant;
  /** Set where the issuer allows one use only. */
  readonly singleUse?: { readonly id: string; readonly windowEnd: Instant };
}

/** SAML Core section 2.5 and RFC 7522 section 3. The assertion was addressed to the client, so `Recipient` is not Onward's to check. */
export function requireConditions(assertion: Element, entityId: string, { now, skew }: Moment): Validity {
  const [id, issuedAt] = [attributeOf(assertion, 'ID'), timeOf(assertion, 'IssueInstant')];
  if (!id || issuedAt === undefined || attributeOf(assertion, 'Version') !== '2.0')
    throw malformedSaml('It needs an ID, an IssueInstant and Version 2.0.');
  const conditions = childOf(assertion, 'Conditions');
  if (!elementsIn(conditions).every((each) => isNamed(each, 'AudienceRestriction') || isNamed(each, 'OneTimeUse'))) {
    throw malformedSaml('It has a condition that Onward cannot meet.');
  }
  const audiences = childrenOf(conditions, 'AudienceRestriction').map((restriction) =>
    childrenOf(restriction, 'Audience').map(textOf),
  );
  if (audiences.length === 0 || !audiences.every((listed) => listed.includes(entityId))) {
    throw new Refused('saml_wrong_audience', { detail: `Its Audience must be ${entityId}.` });
  }

  const bearers = childrenOf(childOf(assertion, 'Subject'), 'SubjectConfirmation')
    .filter((confirmation) => attributeOf(confirmation, 'Method') === BEARER)
    .map((confirmation) => [conditions, childOf(confirmation, 'SubjectConfirmationData')])
    .map((bounds) => ({
      start: Math.max(issuedAt, ...bounds.map((bound) => timeOf(bound, 'NotBefore') ?? 0)),
      end: Math.min(...bounds.map((bound) => timeOf(bound, 'NotOnOrAfter') ?? Infinity)),
    }))
    .filter(({ end }) => end < Infinity);
  if (bearers.length === 0) throw malformedSaml('It needs a bearer confirmation with an expiry.');
  const begun = bearers.filter(({ start }) => start <= now + skew);
  if (begun.length === 0) throw new Refused('saml_assertion_not_yet_valid');
  if (begun.every(({ end }) => end + skew <= now)) throw new Refused('saml_assertion_expired');
  const windowEnd = Math.max(...bearers.map(({ end }) => end));
  return { issuedAt, singleUse: childOf(conditions, 'OneTimeUse') && { id, windowEnd } };
}
