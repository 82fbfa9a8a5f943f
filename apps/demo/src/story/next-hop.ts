import { latest, refusalOf, type Step } from './step.ts';

export const nextHop: Step = {
  title: 'The next hop is refused',
  async play({ company: { booking }, say }) {
    const assertion = await booking.authority.assert(latest(booking.hops, 'hop to repeat').context);
    say(`With a fresh assertion, ${booking.member.id} asks for just what it was granted before.`);
    say(await refusalOf(booking.member.workload.continue({ assertion }, booking.api.target), 'invalid_request'));
  },
};
