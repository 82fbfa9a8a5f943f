export interface Page {
  readonly url: string;
  readonly response: Response;
}

const MAX_REDIRECTS = 10;

/** Stands in for the user's browser: it keeps cookies and follows redirects, among the origins that it is given. */
export class Browser {
  readonly #cookies = new Map<string, Map<string, string>>();

  constructor(origins: readonly string[]) {
    for (const origin of origins) this.#cookies.set(origin, new Map());
  }

  /** With a form, the first request is a POST. */
  async open(address: string, form?: Record<string, string>): Promise<Page> {
    let url = new URL(address);
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#send(url, redirects === 0 ? form : undefined);
      const location = response.headers.get('location');
      if (location === null) return { url: url.href, response };
      await response.body?.cancel();
      url = new URL(location, url);
    }
    throw new Error('The browser was redirected too often.');
  }

  async #send(url: URL, form: Record<string, string> | undefined): Promise<Response> {
    const cookies = this.#cookies.get(url.origin);
    if (!cookies) throw new Error(`The browser was sent to ${url.origin}, which is no part of the demo.`);
    const response = await fetch(url, {
      method: form ? 'POST' : 'GET',
      body: form && new URLSearchParams(form),
      headers: { cookie: [...cookies].map(([name, value]) => `${name}=${value}`).join('; ') },
      redirect: 'manual',
      signal: AbortSignal.timeout(60_000),
    });
    for (const line of response.headers.getSetCookie()) {
      const [, name = '', value = ''] = /^([^=]+)=([^;]*)/.exec(line) ?? [];
      if (value === '') cookies.delete(name);
      else cookies.set(name, value);
    }
    return response;
  }
}
