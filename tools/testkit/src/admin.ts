import type { Members } from './signer.ts';
import { readAnswer, type Answer } from './token-request.ts';

export interface LoggedEvent extends Members {
  readonly type: string;
  readonly sequence: string;
  readonly subject?: string;
  readonly data: Members;
}

/** One tenant's admin API. */
export class Admin {
  constructor(
    readonly url: string,
    readonly token: string,
  ) {}

  async send<Body = Members>(
    method: string,
    path: string,
    body?: unknown,
    headers: Record<string, string> = {},
  ): Promise<Answer<Body>> {
    const raw = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(this.url + path, {
      method,
      headers: { authorization: `Bearer ${this.token}`, 'content-type': 'application/json', ...headers },
      body: raw ? (body as BodyInit) : JSON.stringify(body),
    });
    return readAnswer(response);
  }

  /** Throws unless the call succeeds. */
  async call<Body = Members>(method: string, path: string, body?: unknown): Promise<Body> {
    const answer = await this.send<Body>(method, path, body);
    if (answer.status >= 300) throw new Error(`${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}`);
    return answer.body;
  }

  /** Every item of a list. */
  async list<Item = Members>(path: string): Promise<Item[]> {
    const items: Item[] = [];
    for (let cursor: string | null = ''; cursor !== null;) {
      const query = `${path.includes('?') ? '&' : '?'}limit=1000${cursor && `&cursor=${encodeURIComponent(cursor)}`}`;
      const page: { items: Item[]; next: string | null } = await this.call('GET', path + query);
      items.push(...page.items);
      cursor = page.next;
    }
    return items;
  }

  /** The log or a chain's events, without those that the server adds in its own time. */
  async caused(path: string = '/log'): Promise<LoggedEvent[]> {
    return (await this.list<LoggedEvent>(path)).filter(({ type }) => !/checkpoint|detection/.test(type));
  }

  /** Whether the relay, the audit view, the tree and the detections have every event, and stay so. */
  async caughtUp(): Promise<boolean> {
    // The tree and the detections add events of their own, so one reading could fall in between.
    const read = (): Promise<Record<string, { lag?: number } | null>> => this.call('GET', '/streams');
    const readings = [await read(), await read()];
    return readings[0]?.head === readings[1]?.head && readings.flatMap(Object.values).every((stream) => !stream?.lag);
  }

  log(): Promise<LoggedEvent[]> {
    return this.list('/log');
  }
}
