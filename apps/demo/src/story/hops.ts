import type { Api } from '../apps/api.ts';
import type { BookedTrip } from '../apps/travel.ts';
import type { Company } from '../company.ts';
import { jsonFrom } from '../stage/json.ts';
import { check, latest, type Step } from './step.ts';

export const hops: Step = {
  title: 'One request crosses three apps, and each knows the user by another name',
  async play({ company, browser, say }) {
    const { app, expense, travel, booking, employee } = company;
    const { response } = await browser.open(`${app.url}/trips`, {});
    const { destination, reservation } = await jsonFrom<BookedTrip>('The Expense app', response);

    const seen = [
      { ...seenBy(expense, company), naming: "the provider's own sub claim" },
      { ...seenBy(travel.api, company), naming: 'pairwise: made for this app alone' },
      { ...seenBy(booking.api, company), naming: "mapped in Onward's directory" },
    ];
    const subjects = seen.map(({ subject }) => subject);
    check(subjects[0] === employee.id && subjects[2] === employee.customer, 'An API was given the wrong subject.');
    check(new Set(subjects).size === seen.length, 'Two APIs were given the same subject.');

    say("The first hop fixes the chain's envelope: the most that any later hop can get.");
    seen.forEach(({ call, subject, naming, lineage }, index) => {
      say(`Hop ${index + 1}  ${call}`);
      say(`       user     ${subject} (${naming})`);
      if (lineage) say(`       lineage  ${lineage}`);
    });
    say(`The trip to ${destination} is booked, under reservation ${reservation}.`);
  },
};

function seenBy(
  { name, calls, client }: Api,
  { path, app }: Company,
): { call: string; subject: string; lineage: string } {
  const { access, request, status } = latest(calls, `call to the ${name}`);
  const { subject, clientId, scopes = [], lineage, claims } = access.grant;
  const actors = lineage.map(({ sub }) => sub);
  const before = path.slice(0, path.indexOf(client)).map(({ id }) => id);
  const expected = before.length === 0 ? [] : [client.id, ...before.reverse()];
  check(status < 300, `The ${name} answered HTTP ${status}.`);
  check(access.jkt === client.key.thumbprint, `The token for the ${name} was not bound to the key of ${client.id}.`);
  check(actors.join() === expected.join(), `The ${name} saw the lineage ${actors.join(', ')}.`);
  check(
    !app.roots.some(({ chainId }) => chainId && JSON.stringify(claims).includes(chainId)),
    `The ${name} saw the chain_id.`,
  );
  return {
    call: `${clientId} → ${name}: ${request} with ${scopes.join(' ')}, HTTP ${status}`,
    subject,
    lineage: actors.join(' ← '),
  };
}
