import type { Random } from '../random.ts';
import type { GROUPS } from './terms.ts';

/** Few, so that revocations meet exchanges on the same chain. */
const LIVE = 24;
const REMEMBERED = 12;
const CHAINS_IN_USE = 3;

/** One user's only sign-in. Its name is both the `sub` and the `sid`. */
export interface Session {
  readonly name: string;
  readonly group: (typeof GROUPS)[number];
  readonly authTime: number;
  readonly chains: string[];
}

/** The sessions that the clients use, some of which they know to have ended. */
export class Sessions {
  readonly live: Session[] = [];
  private readonly ended: Session[] = [];
  private count = 0;

  constructor(private readonly random: Random) {
    while (this.live.length < LIVE) this.live.push(this.signIn());
  }

  any(): Session {
    return (this.random.chance(0.1) && this.random.pick(this.ended)) || (this.random.pick(this.live) as Session);
  }

  chainOf({ chains }: Session): string | undefined {
    return this.random.pick(chains.slice(-CHAINS_IN_USE));
  }

  /** Another user takes its place. */
  retire(session: Session): void {
    if (!this.live.includes(session)) return;
    this.live[this.live.indexOf(session)] = this.signIn();
    if (this.ended.push(session) > REMEMBERED) this.ended.shift();
  }

  private signIn(): Session {
    const group = ++this.count % 4 === 0 ? 'contractors' : 'staff';
    return { name: `user-${this.count}`, group, authTime: Math.floor(Date.now() / 1000) - 30, chains: [] };
  }
}
