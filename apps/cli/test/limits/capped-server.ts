import { existsSync, readFileSync } from 'node:fs';
import { createDatabase, SampleTenant, ServerProcess } from '@onward/testkit';
import { afterAll, afterEach, beforeAll, expect, vi } from 'vitest';

// The cap on time. It bounds a hang, and says nothing of speed.
vi.setConfig({ testTimeout: 600_000 });

export const [KIB, MIB] = [2 ** 10, 2 ** 20];

/** Holds `Date.now` at the last second that standard input named, so that no limit depends on the machine's speed. Threads load it too. */
const stillClock = (start) => `
  let now = ${start};
  Date.now = () => now * 1000;
  process.stdin.on('data', (second) => console.log('The clock is at ' + (now = Number(second)))).unref?.();`;

/** The built server with a cap on its heap, in MiB. After each test it must grant, and never have held over `resident`. */
export function useCappedServer({ heap, resident }) {
  const server = {
    now: Math.floor(Date.now() / 1000),
    process: undefined,
    tenant: (edit?) => new SampleTenant(server.process.url, undefined, () => server.now).apply(edit),
    async wait(seconds) {
      server.process.child.stdin.write(String((server.now += seconds)));
      await expect.poll(() => server.process.stdout).toContain(`The clock is at ${server.now}`);
    },
  };
  let otherTenant;
  beforeAll(async () => {
    const preload = `data:text/javascript,${encodeURIComponent(stillClock(server.now))}`;
    server.process = await ServerProcess.start({
      DATABASE_URL: await createDatabase(),
      // The second flag gives the young generation the same cap on every version of Node.js.
      NODE_OPTIONS: `--max-old-space-size=${heap} --max-semi-space-size=16 --import=${preload}`,
    });
    otherTenant = await server.tenant();
  });
  afterEach(async () => {
    const { alive, stdout, stderr, child } = server.process;
    expect(alive, stderr).toBe(true);
    expect(stdout + stderr).not.toContain('A request failed');
    expect((await otherTenant.direct()).status).toBe(200);
    const status = `/proc/${child.pid}/status`;
    if (!existsSync(status)) return;
    const peak = (Number(/VmHWM:\s+(\d+)/.exec(readFileSync(status, 'utf8'))[1]) * KIB) / MIB;
    expect(peak).toBeLessThan(resident);
  });
  afterAll(() => server.process?.stop('SIGKILL'));
  return server;
}

/** As many pieces as fit into `size` between the head and the tail. */
export function filled(head, piece, tail = '', size = 8 * MIB) {
  const available = size - head.length - tail.length;
  if (typeof piece === 'string') return head + piece.repeat(available / piece.length) + tail;
  let text = '';
  for (let index = 0; text.length + piece(index).length <= available; index++) text += piece(index);
  return head + text + tail;
}
