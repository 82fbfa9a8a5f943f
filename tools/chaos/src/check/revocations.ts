import { isAcknowledged, type Exchange, type History, type Revocation } from '../load/history.ts';
import { TYPES, type Records } from './records.ts';
import type { Sentences } from './violation.ts';

/** Finds the revocation that forbids an exchange, among those acknowledged before it was sent. */
export function revocationsBefore({ revocations }: History): (exchange: Exchange) => Revocation | undefined {
  const first = new Map<string | undefined, Revocation>();
  for (const revocation of revocations.filter(isAcknowledged)) {
    for (const name of [...revocation.chains, revocation.session]) {
      if (name && !first.has(name)) first.set(name, revocation);
    }
  }
  return ({ chain, session, sent }) => [first.get(chain), first.get(session)].find((each) => each && each.ended < sent);
}

/** Promise 3, both as the clients saw it and in the order of the log. */
export function* checkRevocations(history: History, { log }: Records): Sentences {
  const forbidding = revocationsBefore(history);
  const logged = new Set(log.flatMap(({ event }) => (event.data.grant ? event.requestid : [])));
  for (const exchange of history.exchanges) {
    const revocation = (exchange.grant || logged.has(exchange.id)) && forbidding(exchange);
    if (revocation) {
      yield `${exchange.id} was granted after ${revocation.node} acknowledged the ${revocation.kind} revocation ${revocation.id}.`;
    }
  }

  // No user signs in twice, so the end of a session or of a user's sessions is for good.
  const endedAt = new Map<string | undefined, number>();
  for (const { sequence, event } of log) {
    const { type, subject, data } = event;
    const end = data.grant && [subject, data.session, data.user].map((name) => name && endedAt.get(name)).find(Boolean);
    if (end) yield `Event ${sequence} is a grant that event ${end} forbids.`;
    if (type === TYPES.revoked) endedAt.set(subject, sequence);
    if (type === TYPES.ended) endedAt.set(data.scope === 'user' ? data.user : data.session, sequence);
  }
  for (const { id, kind, node, chains } of history.revocations.filter(isAcknowledged)) {
    const missed = chains.find((chain) => !endedAt.has(chain));
    if (missed) yield `${node} acknowledged the ${kind} revocation ${id}, and no event revokes ${missed}.`;
  }
}
