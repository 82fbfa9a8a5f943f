import { readSettings, startServer } from '@onward/server';
import { explained, stopSignal } from './lifetime.ts';

export async function serve(): Promise<void> {
  const stopping = stopSignal();
  const server = await explained(() => startServer(readSettings(process.env)));
  await stopping;
  await server.stop();
}
