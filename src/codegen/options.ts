import { describe, fail, checkKeyword } from "../ir/errors.js";
import { fastMathFlags, type FastMathFlag } from "../ir/instructions/opcodes.js";
import { Module } from "../ir/module.js";
import type { TargetOptions } from "./targets.js";

/**
 * How hard LLVM works to make code fast. Level 0 compiles soonest and suits a debugger, and level 3 gives the
 * fastest code.
 */
export type OptLevel = 0 | 1 | 2 | 3;

/** Every function that compiles takes these options. */
export interface CodeOptions extends Omit<TargetOptions, "target"> {
  /**
   * Which versions of math functions such as `exp` and `sin` are used. Errors are in ULP, the gap between one
   * floating-point number and the next.
   *
   * - `"precise"`, the default, uses tsllvm's own versions, which work in vectorised loops and are within 1 ULP.
   * - `"fast"` also uses glibc's vector library where there is one, which is within 4 ULP.
   * - `"libm"` uses the system's C library, which works on one number at a time.
   */
  math?: "precise" | "fast" | "libm" | undefined;
  /**
   * Lets LLVM reorder and fuse floating-point arithmetic, which can change results. `true` allows every such
   * change, and a list of flags such as `["contract"]` allows only those. The default is `false`.
   */
  fastMath?: boolean | readonly FastMathFlag[] | undefined;
}

export const codeOptionNames = ["cpu", "features", "math", "fastMath", "signal", "timeout"];

export function checkLevel(name: string, level: OptLevel = 3): OptLevel {
  if (![0, 1, 2, 3].includes(level)) fail("invalid-argument", `${name} must be 0, 1, 2 or 3; got ${describe(level)}`);
  return level;
}

export function checkMathOptions({ math = "precise", fastMath = false }: CodeOptions): void {
  checkKeyword("math", math, ["precise", "fast", "libm"]);
  if (typeof fastMath !== "boolean")
    for (const flag of [fastMath].flat()) checkKeyword("a fastMath flag", flag, fastMathFlags);
}

export function checkModule(what: string, module: Module): Module {
  if (!(module instanceof Module)) fail("invalid-argument", `${what} takes a Module; got ${describe(module)}`);
  module.verify();
  for (const { message, code } of module.warnings()) process.emitWarning(message, { type: "IRWarning", code });
  return module;
}
