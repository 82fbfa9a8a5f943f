import { latest, refusalOf, type Step } from './step.ts';

export const widerScope: Step = {
  title: 'A wider scope is refused',
  async play({ company: { travel }, say }) {
    const { target, scopes } = travel.api;
    const assertion = await travel.authority.assert(latest(travel.hops, 'hop to widen').context);
    say(`With a fresh assertion, ${travel.member.id} asks for ${scopes.join(' and ')}.`);
    say(await refusalOf(travel.member.workload.continue({ assertion }, { ...target, scopes }), 'invalid_scope'));
  },
};
