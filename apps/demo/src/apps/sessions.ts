import { randomBytes } from 'node:crypto';

const CAPACITY = 1000;

/** State that a web app keeps for each browser, behind one cookie. The oldest gives way when there is too much. */
export class Sessions<State> {
  readonly #states = new Map<string, State>();

  constructor(private readonly cookie: string) {}

  /** Always under a new identifier, so that nobody can fix one beforehand. */
  redirectWith(state: State, location: string): Response {
    const id = randomBytes(32).toString('base64url');
    const [oldest = id] = this.#states.keys();
    if (this.#states.set(id, state).size > CAPACITY) this.#states.delete(oldest);
    const headers = { location, 'set-cookie': `${this.cookie}=${id}; Path=/; HttpOnly; SameSite=Lax` };
    return new Response(null, { status: 303, headers });
  }

  find(request: Request): State | undefined {
    return this.#states.get(this.#idIn(request));
  }

  take(request: Request): State | undefined {
    const state = this.find(request);
    this.#states.delete(this.#idIn(request));
    return state;
  }

  #idIn({ headers }: Request): string {
    return new RegExp(`(?:^|; )${this.cookie}=([\\w-]+)`).exec(headers.get('cookie') ?? '')?.[1] ?? '';
  }
}
