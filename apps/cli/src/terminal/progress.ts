import { plural } from './text.ts';

/** Reports on standard error: in place on a terminal, and a line every few seconds elsewhere. */
export class Progress {
  private shownAt = Date.now();

  constructor(private readonly verb: string) {}

  update(done: number, total?: number): void {
    const { isTTY } = process.stderr;
    if (Date.now() - this.shownAt < (isTTY ? 200 : 2000)) return;
    this.shownAt = Date.now();
    const share = total ? ` of ${total.toLocaleString('en')} (${Math.floor((100 * done) / total)}%)` : '';
    process.stderr.write(`${this.verb} ${plural(done, 'event')}${share}${isTTY ? '\x1b[K\r' : '\n'}`);
  }

  end(): void {
    if (process.stderr.isTTY) process.stderr.write('\x1b[K');
  }
}
