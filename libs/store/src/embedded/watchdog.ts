import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';

// Its standard input is a pipe from Onward, which closes however Onward ends, `kill -9` included.
const WATCHDOG = `
  const { command, args, options } = JSON.parse(process.argv[1]);
  const child = require('node:child_process').spawn(command, args, { ...options, stdio: ['ignore', 'inherit', 'inherit'] });
  const stop = () => child.kill('SIGINT');
  child.on('exit', (code) => process.exit(code ?? 1));
  process.on('SIGTERM', () => {}).stdin.on('close', stop).resume();`;

/**
 * Runs a program that must not outlive this process. Ending the result's `stdin` stops it.
 * It gets a process group of its own, so that Ctrl-C reaches Onward first and requests can drain.
 */
export function spawnWatched(
  command: string,
  args: readonly string[],
  options: SpawnOptions,
  output: number,
): ChildProcess {
  const watchdog = spawn(
    process.execPath,
    ['--input-type=commonjs', '-e', WATCHDOG, JSON.stringify({ command, args, options })],
    {
      detached: true,
      windowsHide: true,
      env: { SystemRoot: process.env.SystemRoot },
      stdio: ['pipe', output, output],
    },
  );
  watchdog.stdin?.on('error', () => undefined);
  return watchdog;
}
