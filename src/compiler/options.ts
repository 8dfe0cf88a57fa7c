// The options with which JavaScript is compiled, and their checks.
import { types } from "node:util";
import { checkLevel, checkMathOptions, codeOptionNames, type CodeOptions, type OptLevel } from "../codegen/options.js";
import { checkTargetOptions } from "../codegen/targets.js";
import { checkOptions } from "../ir/errors.js";
import type { JsFunction } from "../runtime/callback.js";
import { checkBoolean, isIdentifier, refuse } from "../runtime/conversions.js";
import type { BuildOptions } from "./boundary/build.js";
import { vectorWidthOf } from "./boundary/vector-width.js";
import { checkDeclared, type ResultType, type ValueType } from "./front/declared-types.js";
import type { Request } from "./front/program.js";

/**
 * The options of {@link jit}. {@link compileFunction}, {@link compileKernel} and {@link vectorize} take them
 * too.
 */
export interface JitOptions extends Omit<CodeOptions, "fastMath"> {
  /**
   * Gives values to names that the function uses and does not declare. They win over what its closure holds. You
   * seldom need it, since closures are read by themselves wherever the runtime has `node:inspector`.
   */
  imports?: Readonly<Record<string, unknown>>;
  /**
   * With `true`, floating-point arithmetic may be reordered and fused. That can make sums faster, and can change the
   * last digits of a result. The default is `false`.
   */
  fastMath?: boolean;
  /**
   * With `true`, the iterations of each outermost `for` loop are shared among threads. A loop whose iterations depend
   * on each other is then refused with a {@link CompileError}. The default is `false`.
   */
  parallel?: boolean;
  /**
   * With `false`, array indices are not checked, so one that is out of bounds may crash the process or corrupt its
   * memory. The default is `true`.
   */
  boundsCheck?: boolean;
  /** How hard LLVM works to make the code fast. The default is 3, the most. */
  optLevel?: OptLevel;
}

/**
 * The options of {@link compileFunction} and {@link vectorize} when you declare the types of the parameters.
 */
export interface CompileOptions<
  Params extends readonly ValueType[] = readonly ValueType[],
  Returns extends ResultType | undefined = ResultType | undefined,
> extends JitOptions {
  /**
   * Lists the type of each parameter, such as `["f64[]", "i32"]`. Each call's arguments are checked against it.
   */
  params: Params;
  /**
   * The type that the result is converted to. Without it, `compileFunction` infers the type, and `vectorize`
   * uses `"f64"`.
   */
  returns?: Returns;
}

/** The options of {@link compileFunction} when the types of the parameters come from an example. */
export interface ExampleOptions<Args extends readonly unknown[] = readonly unknown[]> extends JitOptions {
  /**
   * The arguments of a sample call, which is not made. The arguments of each real call must be of the same
   * kinds, but a parameter that has a default value may always be given or left out.
   */
  example: Args;
  /** The type that the result is converted to. Without it, the type is inferred. */
  returns?: ResultType;
}

export const jitOptionNames = [...codeOptionNames, "imports", "parallel", "boundsCheck", "optLevel"];

/** A Map or an array would be taken for a table with no names in it. A class or a function serves by its properties. */
function checkImports(imports: unknown): void {
  // As in `imports: isNeeded && { rate }`.
  if (imports === false) return;
  if (
    Object(imports) !== imports ||
    Array.isArray(imports) ||
    types.isMap(imports) ||
    types.isSet(imports) ||
    types.isPromise(imports)
  )
    refuse("imports", "an object of values by their names", imports);
}

/** `jit` builds nothing until its first call, which is too late to hear of a mistake in these. */
function checkBuildOptions({ optLevel, cpu, features, math }: BuildOptions): void {
  checkLevel("optLevel", optLevel);
  checkTargetOptions({ cpu: cpu ?? undefined, features });
  checkMathOptions({ math });
}

/** Checks the options that say how to compile. Without `params`, the types come from calls. */
export function toRequest(fn: JsFunction, options: Partial<CompileOptions>, isKernel = false): [Request, BuildOptions] {
  const { params, returns, imports = {}, fastMath = false, parallel = false, boundsCheck = true, ...build } = options;
  if (returns !== undefined) checkDeclared("returns", returns, true);
  for (const [name, value] of Object.entries({ fastMath, parallel, boundsCheck })) checkBoolean(value, name);
  checkImports(imports);
  checkBuildOptions(build);
  const name = isIdentifier(fn.name) ? fn.name : "compiled";
  const settings = { fastMath, parallel, boundsCheck, isKernel, vectorWidth: vectorWidthOf(build) };
  return [{ fn, name, params, returns, imports, settings }, build];
}

export function checkCall(what: string, fn: unknown, options: object, names: readonly string[]): void {
  checkOptions(what, options, names);
  if (typeof fn !== "function") refuse(`the first argument of ${what}`, "a function", fn);
}

export function toDeclaredRequest(
  what: string,
  fn: JsFunction,
  options: CompileOptions,
  isKernel = false,
): [Request, BuildOptions] {
  checkCall(what, fn, options, [...jitOptionNames, "params", "returns"]);
  const { params } = options;
  if (!Array.isArray(params)) refuse("params", 'an array of types, such as ["f64[]"]', params);
  for (const [index, type] of params.entries()) checkDeclared(`params[${index}]`, type);
  return toRequest(fn, options, isKernel);
}
