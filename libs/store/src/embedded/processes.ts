import { readFileSync } from 'node:fs';

/** The fields of Linux's `/proc/PID/stat` that follow the program's name. */
function statOf(pid: number): { name: string; state?: string; startTime?: string } | undefined {
  try {
    const [, name = '', rest = ''] = /^\d+ \((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8')) ?? [];
    const fields = rest.split(' ');
    return { name, state: fields[0], startTime: fields[19] };
  } catch {
    return undefined;
  }
}

/** A process that has ended but was not reaped still takes signals. In a container it can stay so for good. */
export function isRunning(pid: number): boolean {
  if (!(pid > 0)) return false;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false;
  }
  return statOf(pid)?.state !== 'Z';
}

/** Tells a process from a later one with the same id, where the system can. */
export const startTimeOf = (pid: number): string => statOf(pid)?.startTime ?? '';

export const programOf = (pid: number): string | undefined => statOf(pid)?.name;
