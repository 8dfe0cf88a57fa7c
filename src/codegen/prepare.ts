import { findLlvm, type Llvm } from "../../toolchain/discover.js";
import { describeTarget, type Target } from "../../toolchain/target.js";
import { stringAttribute, type StringAttribute } from "../ir/attributes.js";
import { checkKeyword, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { fastMathFlags, flagsOf, type FastMathFlag } from "../ir/instructions/opcodes.js";
import type { Module } from "../ir/module.js";
import { supplyMath } from "./math/supply.js";
import type { CodeOptions } from "./options.js";

/** A module that is ours to change, with all that is needed to compile it. */
export interface Compilation {
  module: Module;
  llvm: Llvm;
  target: Target;
  options: CodeOptions;
}

/** Takes over `module`, which must be a copy, and settles its target. */
export async function startCompilation(
  module: Module,
  options: CodeOptions & { target?: string },
): Promise<Compilation> {
  const { features = [], math = "inline", fastMath = false } = options;
  checkKeyword("math", math, ["inline", "libm"]);
  if (typeof fastMath !== "boolean")
    for (const flag of [fastMath].flat()) checkKeyword("a fastMath flag", flag, fastMathFlags);
  if (!Array.isArray(features) || !features.every((feature: string) => /^[-+][\w.-]+$/.test(feature))) {
    fail("invalid-argument", `features must be an array such as ["+avx2", "-fma"]; got ${JSON.stringify(features)}`);
  }
  const llvm = await findLlvm(options);
  const described = await describeTarget(llvm, options.target, options.cpu, options);
  const target = { ...described, features: [...described.features, ...(features as string[])] };
  module.target = target.triple;
  module.dataLayout = target.dataLayout;
  return { module, llvm, target, options };
}

function relaxFloatingPoint(fn: Function, flags: readonly FastMathFlag[]): void {
  for (const instruction of fn.instructions) {
    const isFloat = instruction.type.family === "float" || instruction.opcode === "fcmp";
    if (isFloat && flagsOf(instruction.opcode) === fastMathFlags) instruction.flags = [...instruction.flags, ...flags];
  }
}

function tune(fn: Function, { target, options }: Compilation): void {
  const { attributes } = fn;
  const set = (name: string, value: string): void => void (value && attributes.add(stringAttribute(name, value)));
  const own = (name: string): string | undefined => (attributes.get(name) as StringAttribute | undefined)?.value;
  if (options.cpu !== undefined) attributes.delete("tune-cpu");
  set("target-cpu", options.cpu === undefined ? (own("target-cpu") ?? target.cpu) : target.cpu);
  set("target-features", [...target.features, own("target-features")].filter(Boolean).join());
  // LLVM holds many CPUs with AVX-512 to half their width unless asked.
  if (target.features.includes("+avx512f")) set("prefer-vector-width", own("prefer-vector-width") ?? "512");
}

/** The text to give to LLVM: the module with its math supplied, tuned for its target. */
export function finishCompilation(compilation: Compilation): string {
  const { module, llvm, target, options } = compilation;
  const { fastMath = false } = options;
  for (const fn of module.functions) {
    if (fn.isDeclaration) continue;
    if (fastMath) relaxFloatingPoint(fn, fastMath === true ? ["fast"] : [fastMath].flat());
    // Otherwise LLVM takes a function that is called `abs` or `sqrt` for the C library's.
    if (!fn.isLocal) fn.attributes.add("nobuiltin");
  }
  // After the flags, because the math functions' accuracy rests on the order of their operations.
  if (options.math !== "libm") supplyMath(module, target);
  for (const fn of module.functions) if (!fn.isDeclaration) tune(fn, compilation);
  return module.toString({ llvm: llvm.major });
}
