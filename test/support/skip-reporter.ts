/** Lists the tests that skipped themselves, with their reasons. vitest's own report only counts them. */
export const skipReporter = {
  onTestRunEnd(modules) {
    for (const { relativeModuleId, children } of modules) {
      for (const test of children.allTests("skipped")) {
        const { note } = test.result();
        if (note) console.log(`Skipped, since ${note}: ${relativeModuleId} > ${test.fullName}`);
      }
    }
  },
};
