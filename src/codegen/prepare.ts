// Readies a copy of a module for LLVM, in two stages. Starting gives it its target, after which the caller may add code.
// Finishing supplies its math, tunes its functions for the CPU, and prints it.
import { findLlvm, type Llvm } from "../../toolchain/discover.js";
import type { Target } from "../../toolchain/target.js";
import { vectorLibraryFunctions } from "../../toolchain/vector-library.js";
import { stringAttribute, type StringAttribute } from "../ir/attributes.js";
import { fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { Instruction } from "../ir/instructions/instruction.js";
import { fastMathFlags, flagsOf, type FastMathFlag } from "../ir/instructions/opcodes.js";
import type { Module } from "../ir/module.js";
import { labelOf } from "../ir/place.js";
import { mathFunctionName } from "./math/replace.js";
import { suppliedCodeFor, supplyMath } from "./math/supply.js";
import { VectorLibrary, checkVectorCalls, mayHaveVectorLibrary, vectorMath } from "./math/vector-library.js";
import { prepareForGpu } from "./nvptx.js";
import { checkMathOptions, type CodeOptions } from "./options.js";
import { supplyRuntimeRoutines } from "./runtime-library.js";
import { architectureOf, isNvptx, resolveTarget } from "./targets.js";

/** What the toolchain has to be asked before a module is compiled. It is plain data. */
export interface Setting {
  llvm: Llvm;
  target: Target;
  /** The vector math routines that the code may call. */
  vectorRoutines: readonly string[];
}

/** A module that is ours to change, with all that is needed to compile it. */
export interface Compilation extends Setting {
  module: Module;
  options: CodeOptions;
}

/** Code for this machine may rest on its libmvec. Code for shipping does only if it asks for fast math. */
export function wantsVectorRoutines(module: Module, { math, cpu }: CodeOptions): boolean {
  const isAllowed = math === "fast" || (math !== "libm" && cpu === "native");
  const isWanted = (fn: Function): boolean =>
    vectorMath[fn.params.length]?.includes(mathFunctionName(fn) ?? "?") && (math === "fast" || !suppliedCodeFor(fn));
  return isAllowed && module.functions.some(isWanted);
}

export async function findSetting(
  options: CodeOptions & { target?: string | undefined },
  wantsRoutines: boolean,
): Promise<Setting> {
  const { signal, timeout } = options;
  checkMathOptions(options);
  const llvm = await findLlvm(options);
  const target = await resolveTarget(llvm, options);
  const hasRoutines = wantsRoutines && mayHaveVectorLibrary(target);
  const vectorRoutines = hasRoutines ? await vectorLibraryFunctions(llvm, target.triple, { signal, timeout }) : [];
  return { llvm, target, vectorRoutines };
}

/** Takes over `module`, which must be a copy, and gives it its target. */
export function compilationOf(module: Module, setting: Setting, options: CodeOptions): Compilation {
  const { target } = setting;
  if (module.target && architectureOf(module.target) !== architectureOf(target.triple)) {
    for (const fn of module.functions)
      for (const name of ["target-cpu", "tune-cpu", "target-features"]) fn.attributes.delete(name);
  }
  module.target = target.triple;
  module.dataLayout = target.dataLayout;
  checkVectorCalls(module, target);
  return { ...setting, module, options };
}

/** The same, having asked the toolchain. */
export async function startCompilation(
  module: Module,
  options: CodeOptions & { target?: string | undefined },
): Promise<Compilation> {
  return compilationOf(module, await findSetting(options, wantsVectorRoutines(module, options)), options);
}

function relaxFloatingPoint(fn: Function, flags: readonly FastMathFlag[]): void {
  for (const instruction of fn.instructions) {
    const isFloat = instruction.type.family === "float" || instruction.opcode === "fcmp";
    if (isFloat && flagsOf(instruction.opcode) === fastMathFlags) instruction.flags = [...instruction.flags, ...flags];
  }
}

/** Attributes that tell a later compilation what an earlier one did, since `optimize` gives a module to compile again. */
const [tunedMark, mathMark] = ["tsllvm-tuned", "tsllvm-math"];

const stringValue = (fn: Function, name: string): string | undefined =>
  (fn.attributes.get(name) as StringAttribute | undefined)?.value;

function tune(fn: Function, { target, options }: Compilation): void {
  const { attributes } = fn;
  const set = (name: string, value: string): void => void (value && attributes.add(stringAttribute(name, value)));
  const own = (name: string): string | undefined => stringValue(fn, name);
  if (attributes.has(tunedMark)) for (const name of ["target-cpu", "target-features"]) attributes.delete(name);
  if (!attributes.has("target-features")) attributes.add(stringAttribute(tunedMark));
  if (options.cpu !== undefined) attributes.delete("tune-cpu");
  set("target-cpu", options.cpu === undefined ? (own("target-cpu") ?? target.cpu) : target.cpu);
  // A function's own features may be needed by its intrinsics, so only the user's word overrides them.
  set(
    "target-features",
    [...target.features, own("target-features"), ...(options.features ?? [])].filter(Boolean).join(),
  );
  // LLVM holds many CPUs with AVX-512 to half their width unless asked.
  if (target.features.includes("+avx512f")) set("prefer-vector-width", own("prefer-vector-width") ?? "512");
}

/** All that {@link finishCompilation} reads. */
export function describeCompilation({ module, target, options, vectorRoutines }: Compilation): string[] {
  const { math, fastMath, cpu, features } = options;
  return [String(module), JSON.stringify([target, math, fastMath, cpu, features, vectorRoutines])];
}

/** The text to give to LLVM: the module with its math supplied, tuned for its target. */
export function finishCompilation(compilation: Compilation, isForMachineCode = false): string {
  const { module, llvm, target, options } = compilation;
  const { fastMath = false } = options;
  for (const fn of module.functions) {
    if (fn.isDeclaration) continue;
    if (fastMath && stringValue(fn, mathMark) === "strict") {
      fail(
        "invalid-argument",
        `fastMath would spoil the math that optimize has inlined in ${labelOf(fn)}; give it to optimize instead`,
      );
    }
    if (fastMath && !fn.attributes.has(mathMark))
      relaxFloatingPoint(fn, fastMath === true ? ["fast"] : [fastMath].flat());
    // Otherwise LLVM takes a function that is called `abs` or `sqrt` for the C library's.
    if (!fn.isLocal) fn.attributes.add("nobuiltin");
  }
  // After the flags, because the math functions' accuracy rests on the order of their operations.
  const library = new VectorLibrary(module, target, compilation.vectorRoutines, options.math === "fast");
  const holders = new Set(options.math === "libm" ? [] : supplyMath(module, target, library));
  for (const fn of holders) {
    fn.attributes.add(stringAttribute(mathMark, fastMath ? "relaxed" : "strict"));
    for (const user of fn.users) if (user instanceof Instruction) holders.add(user.function as Function);
  }
  if (isNvptx(target.triple)) prepareForGpu(module);
  if (isForMachineCode) supplyRuntimeRoutines(module, target, llvm.major);
  for (const fn of module.functions) if (!fn.isDeclaration) tune(fn, compilation);
  return module.toString({ llvm: llvm.major });
}
