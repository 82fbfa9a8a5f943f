import { SampleSignals, tokenRequest } from '@onward/testkit';
import type { Node } from '../cluster/node.ts';
import type { Random } from '../random.ts';
import type { Client, Reply } from './client.ts';
import { partiesAt } from './exchanges.ts';
import { isAcknowledged, type History, type Revocation } from './history.ts';
import type { Session, Sessions } from './sessions.ts';

/** The admin and the identity provider, as they end chains and sessions. */
export class Revocations {
  constructor(
    private readonly client: Client,
    private readonly sessions: Sessions,
    private readonly history: History,
    private readonly random: Random,
  ) {}

  async revoke(node: Node, kind: Revocation['kind']): Promise<void> {
    const session = this.random.pick(this.sessions.live.filter(({ chains }) => chains.length > 0));
    if (!session) return;
    const chains = this.chainsUnder(kind, session);
    const { call } = await this.send(node, kind, session, chains);
    const endsSession = kind === 'logout' || kind === 'user';
    this.history.revocations.push({ ...call, kind, chains, session: endsSession ? session.name : undefined });
    if (endsSession && isAcknowledged(call)) this.sessions.retire(session);
  }

  private chainsUnder(kind: Revocation['kind'], session: Session): string[] {
    if (kind === 'chain') return [this.sessions.chainOf(session) as string];
    if (kind !== 'policy') return [...session.chains];
    return this.sessions.live.flatMap(({ group, chains }) => (group === 'contractors' ? chains : []));
  }

  private async send(node: Node, kind: Revocation['kind'], { name }: Session, [chain]: string[]): Promise<Reply> {
    switch (kind) {
      case 'chain':
        return this.client.admin(node, 'POST', `/chains/${chain}/revoke`, {});
      case 'user':
        return this.client.admin(node, 'POST', '/revocations', { user: name });
      case 'policy':
        return this.client.admin(node, 'POST', '/revocations', { policy: 'contractors' });
      case 'logout': {
        // A logout that is dated before the sign-in would rightly spare it.
        const token = await new SampleSignals(partiesAt(this.client.tenant, Math.max(node.skew, 0))).logoutToken({
          sid: name,
        });
        return this.client.oauth(node, 'backchannel-logout', tokenRequest({ logout_token: token }));
      }
    }
  }
}
