export type Handler = (request: Request) => Promise<Response>;

export interface Route {
  readonly method: 'GET' | 'POST';
  readonly url: string;
  readonly handle: Handler;
}

/** Routes by path alone, since a proxy may have rewritten the host. */
export function route(routes: readonly Route[]): Handler {
  const byPath = new Map(routes.map((entry) => [new URL(entry.url).pathname, entry]));
  return async (request) => {
    const entry = byPath.get(new URL(request.url).pathname);
    if (!entry) return new Response(null, { status: 404 });
    if (request.method !== entry.method) return new Response(null, { status: 405, headers: { allow: entry.method } });
    return entry.handle(request);
  };
}

export function publish(url: string, document: object): Route {
  return { method: 'GET', url, handle: async () => Response.json(document) };
}
