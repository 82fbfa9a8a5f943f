import dns from 'node:dns';
import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../settings/read-settings.ts';
import { Outbound } from './outbound.ts';

const BAD_GATEWAY = 'HTTP/1.1 502 Bad Gateway\r\ncontent-length: 10\r\n\r\n{"code":0}';

/** Sends to a name with these addresses, through a proxy that notes each request and connects nowhere. */
async function send(addresses, more = {}, answer = BAD_GATEWAY) {
  const asked = [];
  const proxy = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .once('data', (data) => {
        asked.push(String(data).split(' ')[1]);
        socket.end(answer);
      }),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const answers = addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));
  const lookup = vi
    .spyOn(dns, 'lookup')
    .mockImplementation((_name, _options, done) =>
      done(answers.length > 0 ? null : Object.assign(new Error(), { code: 'ENOTFOUND' }), answers),
    );
  syncBuiltinESMExports();
  const settings = readSettings({ HTTPS_PROXY: `127.0.0.1:${proxy.address().port}`, ...more });
  const outbound = new Outbound({ publicUrl: 'https://onward.example', settings });
  onTestFinished(() => void proxy.close());
  try {
    return { asked, message: await outbound.send('https://keys.example/').catch(({ message }) => message) };
  } finally {
    lookup.mockRestore();
    syncBuiltinESMExports();
  }
}

const ALLOWED = { ONWARD_OUTBOUND_ALLOW: '127.0.0.2,::1' };

test('the proxy is asked for each checked address in turn, and its refusal is not taken for an answer', async () => {
  expect(await send(['::1', '127.0.0.2'], ALLOWED)).toEqual({
    asked: ['127.0.0.2:443', '[::1]:443'],
    message: 'The proxy answered with status 502.',
  });
});

test.for(['', 'SSH-2.0\r\n\r\n', 'HTTP/1.1 200 OK\r\nno header\r\n\r\n'])(
  'a proxy that answers %j is said to give no HTTP answer',
  async (answer) => {
    expect((await send(['127.0.0.2'], ALLOWED, answer)).message).toMatch(/^The proxy gave no HTTP answer.*HTTPS_PROXY/);
  },
);

test.for(['false', 'true'])(
  'a name with a private address never reaches the proxy (ONWARD_PROXY_RESOLVES=%s)',
  async (ONWARD_PROXY_RESOLVES) => {
    expect(await send(['127.0.0.2', '127.0.0.3'], { ...ALLOWED, ONWARD_PROXY_RESOLVES })).toEqual({
      asked: [],
      message: expect.stringContaining('Leads to a private address'),
    });
  },
);

test('a name that does not resolve here goes to the proxy only if the operator says so', async () => {
  expect(await send([])).toEqual({ asked: [], message: expect.stringContaining('ONWARD_PROXY_RESOLVES') });
  expect((await send([], { ONWARD_PROXY_RESOLVES: 'true' })).asked).toEqual(['keys.example:443']);
});
