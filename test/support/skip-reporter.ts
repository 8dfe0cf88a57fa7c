/** Lists the tests that skipped themselves, with their reasons. vitest's own report only counts them. */
export const skipReporter = {
  onTestRunEnd(modules) {
    for (const { relativeModuleId, children } of modules) {
      const skipped = [...children.allTests("skipped")].filter((test) => test.result().note);
      for (const note of new Set(skipped.map((test) => test.result().note))) {
        const tests = skipped.filter((test) => test.result().note === note);
        const which = tests.length === 1 ? tests[0].fullName : `${tests.length} tests`;
        console.log(`Skipped, since ${note}: ${relativeModuleId} > ${which}`);
      }
    }
  },
};
