import { existsSync, readdirSync, readFileSync } from 'node:fs';

/** Linux reports CPU time in hundredths of a second. */
const TICK_US = 10_000;

function read(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return ''; // The process has just ended.
  }
}

/** Microseconds of CPU that a process and all below it have used, the embedded database included. NaN off Linux. */
export function cpuOfTree(root: number): number {
  if (!existsSync('/proc/self/stat')) return NaN;
  const processes = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => {
      const fields = read(`/proc/${pid}/stat`)
        .replace(/^.*\) /s, '')
        .split(' ')
        .map(Number);
      return {
        pid: Number(pid),
        parent: fields[1],
        ticks: fields.slice(11, 15).reduce((sum, ticks) => sum + ticks, 0),
      };
    });
  const total = (pid: number): number =>
    processes.reduce(
      (sum, each) => sum + (each.pid === pid ? each.ticks : each.parent === pid ? total(each.pid) : 0),
      0,
    );
  return total(root) * TICK_US;
}

/** The resident memory of one process, in MB. */
export function memoryOf(pid: number): number {
  return (Number(/VmRSS:\s+(\d+)/.exec(read(`/proc/${pid}/status`))?.[1]) * 1024) / 1e6;
}
