import { describe, fail } from "../ir/errors.js";
import type { FastMathFlag } from "../ir/instructions/opcodes.js";
import { Module } from "../ir/module.js";
import type { TargetOptions } from "./targets.js";

/** How hard LLVM works, from 0 to 3. */
export type OptLevel = 0 | 1 | 2 | 3;

/** What every way of compiling takes. */
export interface CodeOptions extends Omit<TargetOptions, "target"> {
  /**
   * `"precise"`, the default, vectorises the math functions that can stay within 1 ULP. `"fast"` vectorises the others too,
   * within 4 ULP. `"libm"` keeps the system's scalar ones.
   */
  math?: "precise" | "fast" | "libm" | undefined;
  /** Lets LLVM reorder and contract floating point: `true` for all liberties, or a list of some. */
  fastMath?: boolean | readonly FastMathFlag[] | undefined;
}

export const codeOptionNames = ["cpu", "features", "math", "fastMath", "signal", "timeout"];

export function checkLevel(name: string, level: OptLevel = 3): OptLevel {
  if (![0, 1, 2, 3].includes(level)) fail("invalid-argument", `${name} must be 0, 1, 2 or 3; got ${describe(level)}`);
  return level;
}

export function checkModule(what: string, module: Module): Module {
  if (!(module instanceof Module)) fail("invalid-argument", `${what} takes a Module; got ${describe(module)}`);
  module.verify();
  for (const { message, code } of module.warnings()) process.emitWarning(message, { type: "IRWarning", code });
  return module;
}
