import { rm } from 'node:fs/promises';
import { connect } from 'node:net';
import {
  freePort,
  KAFKA_LAUNCHER,
  kafkaReady,
  kafkaUnavailable,
  listen,
  run,
  Running,
  temporaryFolder,
} from '@onward/testkit';
import { describe, expect, it, onTestFinished } from 'vitest';

const launch = (environment) => run(process.execPath, [KAFKA_LAUNCHER], environment);

function listening(port: number) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

it('npm run kafka says that Java is missing', async () => {
  expect(await launch({ PATH: '' })).toMatchObject({ code: 1, stderr: expect.stringContaining('needs Java 17') });
});

describe.skipIf(kafkaUnavailable())('npm run kafka', () => {
  it('says that its port is taken, or is no port', async () => {
    const other = await listen(() => undefined);
    onTestFinished(() => other.close());
    const taken = await launch({ KAFKA_PORT: String(other.port) });
    expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining(`${other.port} on 127.0.0.1 is taken`) });
    expect(await launch({ KAFKA_PORT: 'x' })).toMatchObject({ code: 1, stderr: expect.stringContaining('KAFKA_PORT') });
  });

  it('leaves no broker behind when npm is killed', async () => {
    const [port, folder] = [await freePort(), temporaryFolder()];
    onTestFinished(() => rm(folder, { recursive: true, force: true }));
    const npm = new Running('npm', ['run', 'kafka'], { KAFKA_PORT: String(port), KAFKA_DATA_DIR: folder });
    await kafkaReady(npm);
    expect(await listening(port)).toBe(true);

    npm.child.kill('SIGKILL');
    await expect.poll(() => listening(port)).toBe(false);
    await npm.ended;
  });
});
