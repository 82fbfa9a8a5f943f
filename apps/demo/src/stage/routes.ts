import type { Handler } from '@onward/sdk';

/** Picks a handler by method and path, as in `GET /trips`. */
export function routes(table: Readonly<Record<string, Handler>>, otherwise?: Handler): Handler {
  return async (request) => {
    const handler = table[`${request.method} ${new URL(request.url).pathname}`] ?? otherwise;
    return handler ? handler(request) : new Response(null, { status: 404 });
  };
}
