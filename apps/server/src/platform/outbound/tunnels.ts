import type { ClientRequest } from 'node:http';
import { isIPv6, type Socket } from 'node:net';
import { checkServerIdentity, connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { OutboundFailure, TIME_LIMIT_MS } from './failure.ts';

type ConnectOptions = Parameters<HttpsProxyAgent<string>['connect']>[1];

/** Keeps TLS connections through a proxy, each to a destination that `destinationsOf` gave for its URL. */
export class Tunnels extends HttpsProxyAgent<string> {
  private readonly authorization: Readonly<Record<string, string>>;

  constructor(
    proxy: URL,
    private readonly destinationsOf: (url: URL) => Promise<readonly string[]>,
  ) {
    // Under `DEBUG`, the library prints its URL.
    super(proxy.origin, { keepAlive: true });
    const credentials = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`)).toString('base64');
    this.authorization = proxy.username || proxy.password ? { 'Proxy-Authorization': `Basic ${credentials}` } : {};
    // The library drops the option that closes idle connections.
    this.options.timeout = 4000;
  }

  override async connect(request: ClientRequest, options: ConnectOptions): Promise<Socket> {
    const name = options.host as string;
    // The library would wait for ever on a silent proxy, and keep its socket.
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(), TIME_LIMIT_MS).unref();
    let status = 0;
    const dialer = new HttpsProxyAgent(this.proxy, { signal: limit.signal, headers: this.authorization });
    dialer.on('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    try {
      for (const host of await this.destinationsOf(new URL(`https://${isIPv6(name) ? `[${name}]` : name}`))) {
        limit.signal.throwIfAborted();
        const listeners = new Set(request.listeners('socket'));
        const socket = await dialer
          .connect(request, { host, port: options.port, secureEndpoint: false })
          .catch((error: NodeJS.ErrnoException) => {
            // The library's own errors have no code: the proxy hung up, or its answer could not be read.
            throw error.code ? error : new OutboundFailure(NO_ANSWER);
          });
        if (status === 200) return startTls(socket, name, options as ConnectionOptions);
        // The library means to replay the proxy's refusal as if it were the server's answer.
        for (const added of request.listeners('socket'))
          if (!listeners.has(added)) request.off('socket', added as () => void);
        socket.destroy();
        if (status < 500) break;
      }
    } finally {
      clearTimeout(timer);
    }
    if (Number.isNaN(status)) throw new OutboundFailure(NO_ANSWER);
    throw new OutboundFailure(`The proxy answered with status ${status}.${ADVICE[status] ?? ''}`);
  }
}

/**
 * Node.js 24 drops a socket that has unread bytes when a request takes it, and a quick server's half of the handshake
 * is such bytes. So the tunnel passes for one that is still connecting, which holds the handshake back until then.
 */
function startTls(tunnel: Socket, name: string, options: ConnectionOptions): TLSSocket {
  Object.assign(tunnel, { connecting: true });
  setImmediate(() => tunnel.destroyed || Object.assign(tunnel, { connecting: false }).emit('connect'));
  return connect({
    ...options,
    socket: tunnel,
    // The certificate must be for the URL's host, whatever the proxy was asked for.
    checkServerIdentity: (_, peer) => checkServerIdentity(name, peer),
  });
}

const NO_ANSWER = 'The proxy gave no HTTP answer. The operator can check the scheme and the port in HTTPS_PROXY.';

const ADVICE: Readonly<Record<number, string>> = {
  403: ' The operator can allow the host and port there, and set ONWARD_PROXY_RESOLVES if it allows hosts by name.',
  407: ' The operator can put its user name and password in HTTPS_PROXY.',
};
