import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { Handler } from '@onward/sdk';

/** Answers a Node.js request with a Fetch API handler. The URL is built from `origin`, and never from `Host`. */
export async function respondWith(
  handler: Handler,
  origin: string,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<void> {
  const { method = 'GET', url = '', headersDistinct } = incoming;
  if (!url.startsWith('/') || method === 'TRACE') return void outgoing.writeHead(400).end();
  const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  );
  const body = method === 'GET' || method === 'HEAD' ? undefined : (Readable.toWeb(incoming) as ReadableStream);
  const init = { method, headers, body, duplex: 'half' as const };
  const response = await handler(new Request(origin + url, init));
  const content = Buffer.from(await response.arrayBuffer());
  outgoing.writeHead(response.status, [...response.headers].flat()).end(content);
}

/** Picks a handler by method and path, as in `GET /trips`. */
export function routes(table: Readonly<Record<string, Handler>>, otherwise?: Handler): Handler {
  return async (request) => {
    const handler = table[`${request.method} ${new URL(request.url).pathname}`] ?? otherwise;
    return handler ? handler(request) : new Response(null, { status: 404 });
  };
}
