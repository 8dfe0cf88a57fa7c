import { IRError } from "../errors.js";
import { Function } from "../function.js";
import type { Module } from "../module.js";
import { labelOf } from "../place.js";
import { withOneNumbering } from "../print/module.js";
import { counted } from "../wording.js";
import { BodyChecker } from "./body.js";
import { checkGlobal } from "./globals.js";
import { reportThrown, type Problem, type Report } from "./problem.js";

/** The error for a module that is not valid. Its message lists every problem. */
export class VerifyError extends IRError {
  override name = "VerifyError";

  /** @internal */
  constructor(
    moduleName: string,

    /** Each thing that is wrong, with its place. */
    readonly problems: readonly Problem[],
  ) {
    const count = counted(problems.length, "problem");
    const list = problems.map((problem) => `\n  ${problem.message}`).join("");
    super("invalid-module", `the module${moduleName && ` "${moduleName}"`} has ${count}:${list}`);
  }
}

export function findProblems(module: Module): Problem[] {
  const problems: Problem[] = [];
  withOneNumbering(() => {
    for (const global of module.members) {
      const fn = global instanceof Function ? (global as Function) : undefined;
      const report: Report = (code, reason) => {
        problems.push({
          code,
          message: `${fn ? "function" : "global"} ${labelOf(global)}: ${reason}`,
          global,
          function: fn,
        });
      };
      reportThrown(report, () => checkGlobal(global, report));
      if (fn && !fn.isDeclaration) new BodyChecker(fn, problems).run();
    }
  });
  return problems;
}
