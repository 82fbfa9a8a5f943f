import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';

/** PEM text. */
export interface ClientCertificate {
  /** The workload's certificate, and then any intermediates. */
  readonly cert: string;
  readonly key: string;
  /** The CAs of the servers that it calls. Default: those of Node.js. */
  readonly ca?: string;
}

/** A `fetch` that presents a certificate. It follows no redirect, and speaks https only. */
export function mutualTlsFetch(certificate: ClientCertificate): (url: string, init: RequestInit) => Promise<Response> {
  const agent = new https.Agent({ ...certificate, keepAlive: true, timeout: 4000 });
  return async (url, init) => {
    const request = new Request(url, init);
    const body = Buffer.from(await request.arrayBuffer());
    const outgoing = https.request(url, {
      agent,
      method: request.method,
      headers: Object.fromEntries(request.headers),
      signal: init.signal ?? undefined,
    });
    const [incoming] = (await once(outgoing.on('error', () => undefined).end(body), 'response')) as [IncomingMessage];
    const { statusCode: status = 0, headersDistinct } = incoming;
    const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
      values.map((value): [string, string] => [name, value]),
    );
    if ([204, 205, 304].includes(status)) return new Response(void incoming.resume(), { status, headers });
    return new Response(Readable.toWeb(incoming) as ReadableStream, { status, headers });
  };
}
