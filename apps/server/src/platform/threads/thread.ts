import { createRequire } from 'node:module';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import type { JobOutcome, JobRequest } from './jobs.ts';

/** The build makes each thread's program an entry of its own, beside the file that names it. */
const IS_BUILT = !import.meta.filename.endsWith('.ts');

/** Node.js 20 cannot run TypeScript by itself, so a server that runs from its source has jiti load the program. */
const FROM_SOURCE = `
  const { jiti, file } = require('node:worker_threads').workerData;
  require(jiti).createJiti(file).import(file).catch((error) => process.nextTick(() => { throw error; }));`;

function startWorker(program: string, options: WorkerOptions): Worker {
  if (IS_BUILT) return new Worker(`${program}.js`, options);
  const workerData = { jiti: createRequire(import.meta.url).resolve('jiti'), file: `${program}.ts` };
  return new Worker(FROM_SOURCE, { ...options, eval: true, workerData });
}

/** Why a thread gave no outcome. It has ended, and takes no other job. */
export interface ThreadLoss {
  readonly lost: 'time' | 'memory' | 'exit';
  readonly error?: Error;
}

/** One worker thread, which does one job at a time. */
export class Thread {
  private readonly worker: Worker;
  private settle?: (outcome: JobOutcome | ThreadLoss) => void;
  private hasEnded = false;

  /** `program` is the path of a file that calls `serveJobs`, without its extension. */
  constructor(program: string, heapMb: number) {
    // Node.js 24 would allow a young generation of 192 MB beside that, four times what Node.js 20 does.
    const resourceLimits = { maxOldGenerationSizeMb: heapMb, maxYoungGenerationSizeMb: 48 };
    this.worker = startWorker(program, { resourceLimits })
      .on('message', (outcome: JobOutcome) => this.settle?.(outcome))
      .on('messageerror', (error) => void this.end({ lost: 'exit', error }))
      .on('error', (error: NodeJS.ErrnoException) => {
        void this.end({ lost: error.code === 'ERR_WORKER_OUT_OF_MEMORY' ? 'memory' : 'exit', error });
      })
      .on('exit', () => void this.end());
    this.worker.unref();
  }

  get isAlive(): boolean {
    return !this.hasEnded;
  }

  async run(request: JobRequest, limitMs: number): Promise<JobOutcome | ThreadLoss> {
    const timer = setTimeout(() => void this.end({ lost: 'time' }), limitMs);
    try {
      return await new Promise((resolve) => {
        this.settle = resolve;
        this.worker.postMessage(request);
      });
    } finally {
      clearTimeout(timer);
      this.settle = undefined;
    }
  }

  async end(loss: ThreadLoss = { lost: 'exit' }): Promise<void> {
    this.hasEnded = true;
    this.settle?.(loss);
    await this.worker.terminate();
  }
}
