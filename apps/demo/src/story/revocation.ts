import { chainIdOf, check, type Step } from './step.ts';

interface Chain {
  readonly id: string;
  readonly status: string;
  readonly revocation?: { readonly reason?: string };
}

export const revocation: Step = {
  title: 'An administrator revokes the chain',
  async play({ company, admin, say }) {
    const path = `/chains/${chainIdOf(company)}`;
    const before = await admin<Chain>('GET', path);
    const after = await admin<Chain>('POST', `${path}/revoke`, { reason: 'Trip cancelled' });
    check(
      before.status === 'active' && after.status === 'revoked',
      `The chain was ${before.status} and is ${after.status}.`,
    );
    say(`Chain ${after.id} was ${before.status} and is now ${after.status}: ${after.revocation?.reason}.`);
  },
};
