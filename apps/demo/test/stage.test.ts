import { MemoryAccessTokenStore, ResourceAuthorizationServer } from '@onward/sdk';
import { expect, onTestFinished, test } from 'vitest';
import { Stage } from '../src/stage/stage.ts';

async function listening() {
  const stage = new Stage();
  onTestFinished(() => stage.close());
  return { stage, listener: await stage.listen() };
}

test('a server of the demo answers a body that is too large or unread, and goes on serving', async () => {
  const { listener } = await listening();
  const nobody = { trustedIssuers: [], clients: [], resources: [], accessTokens: new MemoryAccessTokenStore() };
  listener.serve(new ResourceAuthorizationServer({ issuer: listener.url, ...nobody }).handle);
  const post = async (path, size) => {
    const body = new URLSearchParams({ assertion: 'x'.repeat(size) });
    return (await fetch(listener.url + path, { method: 'POST', body })).status;
  };
  expect([await post('/token', 300_000), await post('/token', 900_000)]).toEqual([413, 413]);
  expect([await post('/nowhere', 300_000), await post('/token', 1)]).toEqual([404, 401]);
});

test("a handler's fault is a 500, and is kept for the narrator", async () => {
  const { stage, listener } = await listening();
  const fault = new Error('broken');
  listener.serve(() => Promise.reject(fault));
  expect((await fetch(listener.url)).status).toBe(500);
  expect(stage.firstFault).toBe(fault);
});
