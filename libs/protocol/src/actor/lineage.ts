import { extend } from '../json/extend.ts';
import { isJsonObject } from '../json/parse.ts';
import { Refused } from '../refusal/refusal.ts';
import { holdsJwt } from '../text/clean.ts';

/** One entry of an `act` claim, without the entries nested in it. */
export interface Actor {
  readonly sub: string;
  readonly iss?: string;
  readonly client_id?: string;
  readonly sub_profile?: string;
}

/** The current actor first, then those before it. */
export type Lineage = readonly Actor[];

export interface ActClaim extends Actor {
  readonly act?: ActClaim;
}

/** A list of what is allowed, since the lineage is copied into a grant that audiences take on Onward's word. */
const IDENTITY_CLAIMS = ['iss', 'sub', 'client_id', 'sub_profile'];

/** What RFC 8693 section 4.1 keeps out of an `act`. */
const OTHER_CLAIMS = ['exp', 'nbf', 'iat', 'jti', 'aud', 'scope', 'cnf'];

/** With `anyIdentity`, an actor may have further text claims, as an authorization server's may. */
export function readLineage(act: unknown, anyIdentity: boolean = false): Lineage {
  const lineage: Actor[] = [];
  for (let entry = act; entry !== undefined;) {
    if (!isJsonObject(entry)) throw new Refused('lineage_malformed', { detail: 'Each act must be a JSON object.' });
    const { act: prior, ...actor } = entry;
    for (const [name, value] of Object.entries(actor)) {
      if (
        (anyIdentity ? OTHER_CLAIMS.includes(name) : !IDENTITY_CLAIMS.includes(name)) ||
        typeof value !== 'string' ||
        value === ''
      ) {
        const detail = `An actor has only the non-empty strings ${IDENTITY_CLAIMS.join(', ')}. The claim at fault is ${name}.`;
        throw new Refused('lineage_malformed', { detail, field: name });
      }
      if (holdsJwt(value)) throw new Refused('lineage_malformed', { detail: 'It must hold no token.', field: name });
    }
    if (typeof actor.sub !== 'string') throw new Refused('lineage_malformed', { detail: 'Each actor needs a sub.' });
    lineage.push({ ...actor, sub: actor.sub });
    entry = prior;
  }
  return lineage;
}

export function toActClaim(lineage: Lineage): ActClaim | undefined {
  return lineage.reduceRight<ActClaim | undefined>((act, actor) => (act ? extend(actor, { act }) : actor), undefined);
}
