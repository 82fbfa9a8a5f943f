import { latest, refusalOf, type Step } from './step.ts';

export const replay: Step = {
  title: 'A replay is refused',
  async play({ company: { travel }, say }) {
    const { assertion } = latest(travel.hops, 'hop to replay');
    say(`${travel.member.id} presents the assertion that earned its hop a second time.`);
    say(await refusalOf(travel.member.workload.continue({ assertion }, travel.api.target), 'invalid_request'));
  },
};
