import { RefusalError } from '@onward/sdk';
import type { Admin } from '../admin.ts';
import type { Company } from '../company.ts';
import type { Browser } from '../stage/browser.ts';

export interface Scene {
  readonly company: Company;
  readonly admin: Admin;
  readonly browser: Browser;
  readonly say: (line: string) => void;
}

export interface Step {
  readonly title: string;
  /** Says only what it has seen happen, and throws if that is not what should. */
  play(scene: Scene): Promise<void>;
}

export function check(holds: boolean, otherwise: string): asserts holds {
  if (!holds) throw new Error(otherwise);
}

export function latest<Item>(items: readonly Item[], what: string): Item {
  const item = items.at(-1);
  check(item !== undefined, `There is no ${what}.`);
  return item;
}

export function chainIdOf({ app }: Company): string {
  const { chainId } = latest(app.roots, 'root grant');
  check(chainId !== undefined, 'Onward returned no chain_id.');
  return chainId;
}

/** Requires Onward to refuse the exchange with this OAuth error, and returns the line that tells of it. */
export async function refusalOf(exchange: Promise<unknown>, expected: string): Promise<string> {
  try {
    await exchange;
  } catch (error) {
    if (error instanceof RefusalError && error.error === expected)
      return `Refused (${error.error}): ${error.description}`;
    throw error;
  }
  throw new Error('Onward granted what it should have refused.');
}
