import { BaseSequencer } from 'vitest/node';

/** Test files that take a minute or more. Started last, one would leave the other workers idle. */
const SLOW = [
  'chaos/test/runs',
  'console/test/screens',
  'cli/test/relay',
  'cli/test/lifetime',
  'cli/test/backup',
  'server/test/properties',
];

export class SlowestFirst extends BaseSequencer {
  /**
   * @override
   * @param {import('vitest/node').TestSpecification[]} files
   * @returns {Promise<import('vitest/node').TestSpecification[]>}
   */
  async sort(files) {
    const sorted = await super.sort(files);
    const slow = SLOW.flatMap((name) => sorted.filter(({ moduleId }) => moduleId.includes(name)));
    return [...new Set([...slow, ...sorted])];
  }
}
