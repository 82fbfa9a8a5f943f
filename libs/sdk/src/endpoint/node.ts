import type { IncomingMessage, ServerResponse } from 'node:http';
import { TLSSocket } from 'node:tls';
import type { Handler } from './routes.ts';

const MAX_BODY = 512 * 1024;

const certificates = new WeakMap<Request, Uint8Array>();

/** The client's certificate, for a request that `respondWith` made of one over TLS. */
export const certificateOf = (request: Request): Uint8Array | undefined => certificates.get(request);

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
  const { method = 'GET', url = '', headersDistinct, socket } = incoming;
  if (!url.startsWith('/') || method === 'TRACE') return void outgoing.writeHead(400).end();
  const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  );
  const sent = await contentOf(incoming);
  if (!sent) return void outgoing.writeHead(413).end();

  const request = new Request(new URL(origin).origin + url, {
    method,
    headers,
    body: method === 'GET' || method === 'HEAD' ? undefined : sent,
  });
  const certificate = socket instanceof TLSSocket && socket.getPeerCertificate()?.raw;
  if (certificate) certificates.set(request, certificate);
  const response = await handler(request);
  const content = Buffer.from(await response.arrayBuffer());
  outgoing.writeHead(response.status, [...response.headers].flat()).end(content);
}
