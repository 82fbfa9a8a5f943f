/** Ends a run with one plain line of counts. Under CI, a skipped test fails the run. */
export default class CountReporter {
  /**
   * @param {readonly import('vitest/node').TestModule[]} modules
   * @returns {void}
   */
  onTestRunEnd(modules) {
    const tests = modules.flatMap((module) => [...module.children.allTests()]);
    /** @type {(state: string) => number} */
    const count = (state) => tests.filter((test) => test.result().state === state).length;
    const unloaded = modules.filter((module) => module.errors().length > 0).length;
    console.log(`${count('passed')} passed, ${count('failed') + unloaded} failed, ${count('skipped')} skipped`);
    if (process.env.CI === 'true' && count('skipped') > 0) process.exitCode = 1;
  }
}
