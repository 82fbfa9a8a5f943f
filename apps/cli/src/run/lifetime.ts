import { InvalidSettings, UnusableDatabase } from '@onward/server';
import { Failure } from '../failure.ts';

/** Settles at the first SIGINT or SIGTERM. A second one ends the process at once. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    let signalledAt: number | undefined;
    const onSignal = (): void => {
      // npm passes on a Ctrl-C that this process also got from the terminal, so one key press can arrive twice.
      if (signalledAt !== undefined && Date.now() - signalledAt > 500) process.exit(130);
      signalledAt ??= Date.now();
      resolve();
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}

/** What the operator can mend is shown as a sentence, and not as a stack. */
export async function explained<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof InvalidSettings || error instanceof UnusableDatabase) throw new Failure(error.message);
    throw error;
  }
}
