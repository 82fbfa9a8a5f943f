import { once } from 'node:events';
import https from 'node:https';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { Tunnels } from './tunnels.ts';

/** Opens each tunnel, and answers the first bytes in it at once. It is a thread, and so goes on while the test is held. */
const QUICK_PROXY = `
  const { parentPort, workerData: greeted } = require('node:worker_threads');
  const server = require('node:net').createServer((socket) =>
    socket.on('error', () => {}).once('data', () => {
      socket.write('HTTP/1.1 200 OK\\r\\n\\r\\n');
      socket.once('data', () => socket.write('This is not TLS.', () => Atomics.store(greeted, 0, 1)));
    }),
  );
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));`;

test('the handshake in a tunnel begins only when the request has its socket, however long the process is held', async () => {
  const greeted = new Int32Array(new SharedArrayBuffer(4));
  const proxy = new Worker(QUICK_PROXY, { eval: true, workerData: greeted });
  onTestFinished(() => proxy.terminate());
  const [port] = await once(proxy, 'message');
  class HeldUp extends Tunnels {
    async connect(request, options) {
      const socket = await super.connect(request, options);
      Atomics.wait(greeted, 0, 0, 200);
      return socket;
    }
  }
  const request = https.get('https://127.0.0.1:1', {
    agent: new HeldUp(new URL(`http://127.0.0.1:${port}`), async () => ['127.0.0.1']),
  });
  let greetedBefore;
  request.on('socket', () => (greetedBefore = greeted[0]));
  const [error] = await once(request, 'error');
  expect([greetedBefore, error.message]).toEqual([0, expect.stringContaining('SSL')]);
});
