import type { Block } from "../block.js";
import { IRError, type IRErrorCode } from "../errors.js";
import { Function } from "../function.js";
import type { GlobalValue } from "../globals.js";
import type { Instruction } from "../instructions/instruction.js";
import type { Module } from "../module.js";
import { labelOf } from "../place.js";
import { withOneNumbering } from "../print/module.js";
import { counted } from "../wording.js";
import type { Report } from "./attributes.js";
import { BodyChecker, reportThrown } from "./body.js";
import { checkGlobal } from "./globals.js";

/** One thing that is wrong with a module. */
export interface Problem {
  /** The kind of problem. */
  readonly code: IRErrorCode;
  /** The place and the cause. */
  readonly message: string;
  /** The function, variable or alias that it is in. */
  readonly global: GlobalValue;
  /** The function that it is in. */
  readonly function?: Function | undefined;
  /** The block that it is in. */
  readonly block?: Block | undefined;
  /** The instruction that it is about. */
  readonly instruction?: Instruction | undefined;
}

/** A module that is not valid. The message lists every problem. */
export class VerifyError extends IRError {
  override name = "VerifyError";

  /** @internal */
  constructor(
    moduleName: string,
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
