import { checkOptions, describe, fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import { GlobalAlias, GlobalObject, type GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { parseModule } from "../ir/parse/module.js";
import { checkLevel, checkModule, codeOptionNames, type CodeOptions, type OptLevel } from "./options.js";
import { runOptimizer } from "./pipeline.js";
import { startCompilation } from "./prepare.js";
import { defaultCpuFor } from "./targets.js";

/** The options of {@link optimize}. Give at most one of `optLevel`, `level` and `passes`. */
export interface OptimizeOptions extends CodeOptions {
  /** How hard LLVM works to make the code fast. The default is 3, the most. */
  optLevel?: OptLevel | undefined;
  /** Another name for `optLevel`. */
  level?: OptLevel | undefined;
  /**
   * The steps to run in place of a level's, written as for LLVM's `opt -passes`, such as
   * `"mem2reg,instcombine"`.
   */
  passes?: string | undefined;
  /** The only function to optimise, or its name. The others may be inlined into it, and stay as they are. */
  function?: Function | string | undefined;
  /**
   * The kind of machine to optimise for, as a triple. The default is the module's own target, or else this
   * machine.
   */
  target?: string | undefined;
}

export function definedFunction(module: Module, which: Function | string): Function {
  const fn = typeof which === "string" ? module.getFunction(which) : which;
  if (fn instanceof Function && fn.parent === module && !fn.isDeclaration) return fn;
  const defined = module.functions.filter((each) => !each.isDeclaration).map((each) => each.name);
  return fail(
    "invalid-argument",
    `the module defines no function ${describe(fn?.name ?? which)}; it defines ${listSome(defined)}`,
  );
}

const mostListed = 12;

/** The first few of some names, for a message. */
export function listSome(names: readonly string[]): string {
  if (names.length === 0) return "none";
  const listed = names.slice(0, mostListed).join(", ");
  return names.length > mostListed ? `${listed} and ${names.length - mostListed} more` : listed;
}

async function runPasses(copy: Module, options: OptimizeOptions): Promise<Module> {
  const { passes } = options;
  const target = options.target ?? copy.target;
  // Only a level's pipeline is sure to inline the supplied math.
  const math = options.math ?? (passes === undefined && options.optLevel !== 0 ? "precise" : "libm");
  const compilation = await startCompilation(copy, {
    ...options,
    target,
    math,
    cpu: options.cpu ?? (await defaultCpuFor(target)),
  });
  // Unless asked, the result must not be tied to this machine's library, since it may be emitted for another.
  if (options.cpu === undefined && math !== "fast") compilation.vectorRoutines = [];
  const optimized = parseModule(await runOptimizer(compilation, checkLevel("the level", options.optLevel), passes));
  for (const fn of optimized.functions) fn.adoptPointees(copy.getFunction(fn.name));
  optimized.name = copy.name;
  optimized.sourceFileName = copy.sourceFileName;
  return optimized;
}

/**
 * Runs LLVM's optimiser on a copy of a module, and gives that copy. Use it to see or to process optimised IR. You need
 * not call it before {@link ExecutionEngine.create} or {@link emit}, which optimise by themselves.
 *
 * @example
 * ```ts
 * import { Module, i32, optimize } from "tsllvm";
 *
 * const mod = new Module();
 * mod.define("same", i32, [i32], (b, x) => b.ret(b.sub(b.add(x, 5), 5)));
 *
 * const optimized = await optimize(mod);
 * optimized.getFunction("same")?.instructions.map(({ opcode }) => opcode); // => ["ret"]
 * ```
 */
export async function optimize(module: Module, given: OptimizeOptions = {}): Promise<Module> {
  checkOptions("optimize", given, [...codeOptionNames, "optLevel", "level", "passes", "function", "target"]);
  checkModule("optimize", module);
  if (given.passes !== undefined && typeof given.passes !== "string")
    fail("invalid-argument", `passes must be a string, such as "mem2reg,instcombine"; got ${describe(given.passes)}`);
  if ([given.optLevel, given.level, given.passes].filter((each) => each !== undefined).length > 1)
    fail("invalid-argument", "optimize takes a level or passes, not both, and a level only once");
  const options = { ...given, optLevel: given.optLevel ?? given.level };
  if (options.function === undefined) return runPasses(module.clone(), options);
  const position = module.functions.indexOf(definedFunction(module, options.function));
  const result = module.clone();
  await optimizeInPlace(result.functions[position], (part) => runPasses(part, options));
  return result;
}

/** A copy of the module in which LLVM may inline the other definitions, but gives only `fn` back. */
function copyToOptimize(fn: Function): Module {
  const part = fn.placed().clone();
  const mayBeLent = (global: GlobalValue): boolean =>
    global instanceof GlobalObject &&
    global.name !== fn.name &&
    !global.isDeclaration &&
    !["weak", "linkonce", "common"].includes(global.linkage) &&
    !global.users.some((user) => user instanceof GlobalAlias);
  for (const global of part.members) {
    if (global instanceof GlobalObject) global.comdat = undefined;
    if (global.linkage === "appending") global.erase();
    else if (mayBeLent(global)) global.linkage = "available_externally";
  }
  part.assembly = [];
  return part;
}

/** Optimises one function in a copy of its module, and links the result back. */
async function optimizeInPlace(fn: Function, run: (module: Module) => Promise<Module>): Promise<void> {
  const module = fn.placed();
  const before = [...module.members].map((global) => ({ global, name: global.name, linkage: global.linkage }));
  const { comdat } = fn;
  // Linking goes by name, and passes may change the signature of a function that nothing outside can see.
  for (const { global } of before) {
    if (global.name === "") global.name = "tsllvm.unnamed";
    if (global.isLocal || global === fn) global.linkage = "external";
  }
  const optimized = await run(copyToOptimize(fn));
  for (const global of optimized.members) {
    const isOwn = global.name === fn.name || global.isLocal || global.linkage === "appending";
    if (!isOwn && !global.isDeclaration) global.linkage = "linkonce_odr";
  }
  for (const name of optimized.namedMetadata.keys()) if (name !== "llvm.dbg.cu") optimized.namedMetadata.delete(name);
  [module.target, module.dataLayout] = [optimized.target, optimized.dataLayout];
  fn.deleteBody();
  module.link(optimized);
  (module.getFunction(fn.name) as Function).comdat = comdat;
  for (const { global, name, linkage } of before)
    Object.assign(module.getValue(global.name) as GlobalValue, { name, linkage });
}
