import { spawnSync } from 'node:child_process';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { secureListeners, type KafkaSecurity } from './kafka-security.ts';
import { freePort } from './local-server.ts';
import { ONWARD, Running, temporaryFolder } from './processes.ts';

export type { KafkaSecurity } from './kafka-security.ts';

/** What `npm run kafka` runs. */
export const KAFKA_LAUNCHER = path.resolve(ONWARD, '../../tools/kafka.js');

let checked: { readonly why?: string } | undefined;

/** Why no broker can run on this machine, if none can. */
export function kafkaUnavailable(): string | undefined {
  if (!checked) {
    const { status, stderr } = spawnSync(process.execPath, [KAFKA_LAUNCHER, '--check'], { encoding: 'utf8' });
    checked = status === 0 ? {} : { why: stderr.trim() || 'The check for Java and Maven failed.' };
  }
  return checked.why;
}

export interface KafkaBrokerOptions {
  /** Adds the TLS and SASL listeners that `security` describes. Needs `openssl`. */
  readonly secure?: boolean;
  /** Further broker settings. */
  readonly properties?: Readonly<Record<string, string>>;
}

/** A real Apache Kafka broker on free loopback ports. It ends with this process, however that ends. */
export class KafkaBroker {
  /** The listener with no TLS and no SASL. */
  readonly address: string;
  private running?: { readonly launcher: Running; readonly pid: number };

  private constructor(
    private readonly port: number,
    private readonly folder: string,
    private readonly args: readonly string[],
    private readonly secured?: KafkaSecurity,
  ) {
    this.address = `127.0.0.1:${port}`;
  }

  static async start({ secure, properties = {} }: KafkaBrokerOptions = {}): Promise<KafkaBroker> {
    const folder = temporaryFolder();
    const listeners = secure ? await secureListeners(folder) : undefined;
    const settings = Object.entries(properties).map(([name, value]) => `--set=${name}=${value}`);
    const args = [...(listeners?.args ?? []), ...settings];
    const broker = new KafkaBroker(await freePort(), folder, args, listeners?.security);
    await broker.restart();
    return broker;
  }

  get security(): KafkaSecurity {
    if (!this.secured) throw new Error('Start the broker with { secure: true }.');
    return this.secured;
  }

  /** SIGKILL. The data stays. */
  async kill(): Promise<void> {
    if (!this.running) return;
    const { launcher, pid } = this.running;
    if (launcher.alive) process.kill(pid, 'SIGKILL');
    this.running = undefined;
    await launcher.ended;
  }

  /** Starts again with the same addresses and data, after a `kill` if it is running. */
  async restart(): Promise<void> {
    await this.kill();
    const environment = { KAFKA_PORT: String(this.port), KAFKA_DATA_DIR: this.folder };
    const launcher = new Running(process.execPath, [KAFKA_LAUNCHER, ...this.args], environment);
    this.running = { launcher, pid: await kafkaReady(launcher) };
  }

  /** Ends the broker and removes its data. */
  async stop(): Promise<void> {
    await this.kill();
    await rm(this.folder, { recursive: true, force: true });
  }
}

/** Waits until a launcher says that its broker serves, and returns the broker's process id. */
export async function kafkaReady(launcher: Running): Promise<number> {
  for (;;) {
    const pid = /is ready, as process (\d+)\./.exec(launcher.stdout)?.[1];
    if (pid) return Number(pid);
    if (!launcher.alive) {
      await launcher.ended;
      throw new Error(`Kafka ended before it was ready:\n${launcher.stderr}`);
    }
    await setTimeout(25);
  }
}
