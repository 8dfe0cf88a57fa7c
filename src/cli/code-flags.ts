import { existsSync, realpathSync } from "node:fs";
import { definedFunction, listSome } from "../codegen/optimize.js";
import type { CodeOptions, OptLevel } from "../codegen/options.js";
import type { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { UsageError, type Flag, type Flags } from "./command.js";

export const codeFlags: Record<string, Flag> = {
  "opt-level": { short: "O", value: "N", help: "From 0 to 3; the default is 3" },
  cpu: { value: "NAME", help: 'A CPU, or "native"' },
  features: { value: "LIST", help: "Such as +avx2,-fma" },
  math: { value: "KIND", help: '"precise" (the default), "fast" or "libm"' },
  "fast-math": { help: "Let LLVM reorder floating point" },
};
export const targetFlag = { target: { value: "TRIPLE", help: "Such as aarch64-linux-gnu" } };
export const libraryFlag = {
  library: { short: "l", value: "NAME", help: "A library's name or path; may be repeated", repeats: true },
};

export function codeOptionsFrom(flags: Flags): CodeOptions & { optLevel?: OptLevel } {
  const { "opt-level": level = "3", math = "precise" } = flags;
  if (!/^[0-3]$/.test(level as string)) throw new UsageError(`--opt-level must be 0, 1, 2 or 3; got ${level}`);
  if (math !== "precise" && math !== "fast" && math !== "libm")
    throw new UsageError(`--math must be precise, fast or libm; got ${math}`);
  const features = (flags.features as string | undefined)?.split(",");
  return {
    optLevel: Number(level) as OptLevel,
    cpu: flags.cpu as string | undefined,
    features,
    math,
    fastMath: flags["fast-math"] === true,
  };
}

/** The named function, or the only one that the module defines. */
export function chooseFunction(module: Module, name: string | undefined): Function {
  if (name !== undefined) return definedFunction(module, name);
  const defined = module.functions.filter((fn) => !fn.isDeclaration);
  if (defined.length !== 1)
    throw new UsageError(`name a function; the module defines ${listSome(defined.map((fn) => fn.name))}`);
  return defined[0];
}

export function checkNotInput(input: string, output: string): void {
  if (existsSync(output) && realpathSync(output) === realpathSync(input))
    throw new UsageError(`the output would overwrite ${input}`);
}
