import type { Config } from '../api/types.ts';

export interface Merged {
  readonly config: Config;
  /** Where both changed the same value. Mine stands there. */
  readonly clashes: readonly string[];
}

type Parts = ReadonlyMap<string, unknown>;

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);
const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);
const membersOf = (value: unknown): Parts => new Map(Object.entries(value ?? {}));
const byId = (list: unknown): Parts => new Map(((list ?? []) as { id: string }[]).map((entry) => [entry.id, entry]));

/** Makes my edit of `base` anew on `theirs`, value by value. A list within an entry is one value. */
export function mergeConfigs(base: Config, mine: Config, theirs: Config): Merged {
  const clashes: string[] = [];

  const mergeParts = (path: string[], keys: string[], was: Parts, my: Parts, their: Parts): [string, unknown][] =>
    [...new Set(keys)]
      .map((key): [string, unknown] => [key, merge([...path, key], was.get(key), my.get(key), their.get(key))])
      .filter(([, value]) => value !== undefined);

  function merge(path: string[], was: unknown, my: unknown, their: unknown): unknown {
    if (same(my, was) || same(my, their)) return their;
    if (same(their, was)) return my;
    if (path.length === 1 && [my, their].some(Array.isArray)) {
      const lists = [byId(was), byId(my), byId(their)] as const;
      const shared = (list: Parts, other: Parts): string[] => [...list.keys()].filter((id) => other.has(id));
      const reordered = !same(shared(lists[0], lists[1]), shared(lists[1], lists[0]));
      const [first, second] = reordered ? [lists[1], lists[2]] : [lists[2], lists[1]];
      return mergeParts(path, [...first.keys(), ...second.keys()], ...lists).map(([, entry]) => entry);
    }
    // Two new entries under one id are two things, and must not be mixed.
    if (isObject(my) && isObject(their) && (was !== undefined || path.length < 2)) {
      const members = [membersOf(was), membersOf(my), membersOf(their)] as const;
      return Object.fromEntries(mergeParts(path, [...members[2].keys(), ...members[1].keys()], ...members));
    }
    clashes.push(path.join('.'));
    return my;
  }

  return { config: merge([], base, mine, theirs) as Config, clashes };
}
