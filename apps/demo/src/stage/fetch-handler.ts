import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Handler } from '@onward/sdk';

const MAX_BODY = 512 * 1024;

/** Reads to the end even past the limit, since a body left unread would stall the connection's next request. */
async function contentOf(incoming: AsyncIterable<Buffer>): Promise<Buffer<ArrayBuffer> | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming) if ((size += chunk.length) <= MAX_BODY) chunks.push(chunk);
  return size <= MAX_BODY ? Buffer.concat(chunks) : undefined;
}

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
  const sent = await contentOf(incoming);
  if (!sent) return void outgoing.writeHead(413).end();
  const body = method === 'GET' || method === 'HEAD' ? undefined : sent;
  const response = await handler(new Request(origin + url, { method, headers, body }));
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
