import { codeOptionNames, type CodeOptions, type OptLevel } from "../codegen/options.js";
import type { Axis } from "../ir/builder/gpu.js";
import { badArgument, checkOptions } from "../ir/errors.js";
import type { Module } from "../ir/module.js";
import type { JsFunction } from "../runtime/callback.js";
import { checkBoolean, isIdentifier, refuse } from "../runtime/conversions.js";
import { bindKernel, type Kernel } from "../runtime/kernel.js";
import type { NativeFunction } from "../runtime/native-function.js";
import type { TypedArray } from "../runtime/reference.js";
import type { BuildOptions } from "./boundary/build.js";
import { Race } from "./boundary/race.js";
import { vectorWidthOf } from "./boundary/vector-width.js";
import { Versions } from "./boundary/versions.js";
import { checkDeclared, type JsTypeOf, type ResultType, type ValueType } from "./front/declared-types.js";
import { origins } from "./front/frontend.js";
import type { Request } from "./front/program.js";
import { withRecipe } from "./recipes.js";

/** Options of {@link jit}, and of every other way to compile JavaScript. */
export interface JitOptions extends Omit<CodeOptions, "fastMath"> {
  /** Values for the function's free names, in the place of those that it closes over. */
  imports?: Readonly<Record<string, unknown>>;
  /** Lets arithmetic be reordered and fused. */
  fastMath?: boolean;
  /** Runs the outermost `for` loops on all cores. */
  parallel?: boolean;
  /** Defaults to true. Without it, an index out of bounds is undefined behaviour. */
  boundsCheck?: boolean;
  /** Defaults to 3. */
  optLevel?: OptLevel;
}

/** Options of {@link compileFunction}. */
export interface CompileOptions<
  Params extends readonly ValueType[] = readonly ValueType[],
  Returns extends ResultType | undefined = ResultType | undefined,
> extends JitOptions {
  /** The types of the parameters. */
  params: Params;
  /** The type of the result. Without it, that is inferred. */
  returns?: Returns;
}

/** Options of {@link compileFunction}, for types that come from a sample. */
export interface ExampleOptions<Args extends readonly unknown[] = readonly unknown[]> extends JitOptions {
  /** The arguments of a call, which is not made. Each later call must have the same kinds. */
  example: Args;
  /** The type of the result. Without it, that is inferred. */
  returns?: ResultType;
}

/** The JavaScript types of declared parameters. */
export type JsParams<Params extends readonly unknown[]> = { -readonly [K in keyof Params]: JsTypeOf<Params[K]> };

/** What everything that is compiled from JavaScript has. */
export interface Compiled extends Disposable {
  /** The IR. Each array is a pointer and an `i64` length, and what would throw traps. */
  readonly module: Module;
  /** Unloads the code, as `using` does. Later calls throw. */
  dispose(): void;
}

const jitOptionNames = [...codeOptionNames, "imports", "parallel", "boundsCheck", "optLevel"];

/** What is behind each compiled function. */
export const versionsOf = new WeakMap<object, Versions>();

/** Checks the options that say how to compile. Without `params`, the types come from calls. */
export function toRequest(fn: JsFunction, options: Partial<CompileOptions>, isKernel = false): [Request, BuildOptions] {
  const { params, returns, imports = {}, fastMath = false, parallel = false, boundsCheck = true, ...build } = options;
  if (returns !== undefined) checkDeclared("returns", returns, true);
  for (const [name, value] of Object.entries({ fastMath, parallel, boundsCheck })) checkBoolean(value, name);
  const name = isIdentifier(fn.name) ? fn.name : "compiled";
  return [
    {
      fn,
      name,
      params,
      returns,
      imports,
      settings: { fastMath, parallel, boundsCheck, isKernel, vectorWidth: vectorWidthOf(build) },
    },
    build,
  ];
}

function checkCall(what: string, fn: unknown, options: object, names: readonly string[]): void {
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
  params.forEach((type, index) => checkDeclared(`params[${index}]`, type));
  return toRequest(fn, options, isKernel);
}

/** Gives a function `module` and `dispose`. */
export function asCompiled<Call extends object>(
  call: Call,
  versions: Versions,
  dispose = (): void => versions.dispose(),
): Call & Compiled {
  versionsOf.set(call, versions);
  Object.defineProperty(call, "module", { get: () => versions.module, enumerable: true, configurable: true });
  return Object.assign(call, { dispose, [Symbol.dispose]: dispose }) as Call & Compiled;
}

function callerOf(request: Request, versions: Versions): NativeFunction & Compiled {
  const call = versions.makeCallerWithAsync();
  origins.set(call, request);
  return asCompiled(call, versions);
}

/**
 * Compiles a JavaScript function to native code that returns what it returns. What cannot be compiled throws a {@link CompileError}.
 *
 * @example
 * ```ts
 * const dot = await compileFunction((xs, ys) => xs.reduce((sum, x, i) => sum + x * ys[i], 0), { params: ["f64[]", "f64[]"] });
 * ```
 */
export function compileFunction<
  const Params extends readonly ValueType[],
  Result,
  const Returns extends ResultType | undefined = undefined,
>(
  fn: (...args: JsParams<Params>) => Result,
  options: CompileOptions<Params, Returns>,
): Promise<NativeFunction<JsParams<Params>, undefined extends Returns ? Result : JsTypeOf<Returns>> & Compiled>;
/**
 * The same, for arguments like those of an example, which may be plain arrays, objects and strings too.
 *
 * @example
 * ```ts
 * const step = await compileFunction(advance, { example: [bodies, 0.01] });
 * ```
 */
export function compileFunction<Args extends unknown[], Result>(
  fn: (...args: Args) => Result,
  options: ExampleOptions<NoInfer<Args>>,
): Promise<NativeFunction<Args, Result> & Compiled>;
export async function compileFunction(
  fn: JsFunction,
  options: CompileOptions | ExampleOptions,
): Promise<NativeFunction & Compiled> {
  checkCall("compileFunction", fn, options, [...jitOptionNames, "params", "example", "returns"]);
  const { example, ...rest } = options as CompileOptions & Partial<ExampleOptions>;
  if (example !== undefined && !Array.isArray(example)) refuse("example", "an array of arguments", example);
  if (example && rest.params) throw badArgument(new TypeError("compileFunction takes params or example, and not both"));
  const [request, build] = example ? toRequest(fn, rest) : toDeclaredRequest("compileFunction", fn, rest);
  const versions = new Versions(request, build);
  await versions.compileAhead(example);
  return withRecipe(callerOf(request, versions), { way: "compileFunction", fn, options });
}

/** What a kernel's first parameter offers. Each index and size takes an axis, which defaults to `"x"`. */
export interface GpuThread extends Record<
  "threadIndex" | "blockIndex" | "blockSize" | "gridSize" | "globalIndex",
  (axis?: Axis) => number
> {
  /** Waits until all threads of the block get here. */
  barrier(): void;
  /** An array that the threads of a block share. */
  sharedMemory<Shared extends TypedArray>(kind: new (length: number) => Shared, length: number): Shared;
  /** Adds to an element, and gives what was there. */
  atomicAdd<Item extends number | bigint>(array: TypedArray & ArrayLike<Item>, index: number, value: Item): Item;
}

/** Compiles a GPU kernel. Calling the result runs it on a grid on the CPU, and `emit` makes PTX of its `module`. */
export async function compileKernel<const Params extends readonly ValueType[]>(
  fn: (gpu: GpuThread, ...args: JsParams<Params>) => unknown,
  options: Omit<CompileOptions<Params>, "returns" | "parallel">,
): Promise<Kernel<JsParams<Params>> & Compiled> {
  checkOptions("compileKernel", options, [...jitOptionNames.filter((name) => name !== "parallel"), "params"]);
  const [request, build] = toDeclaredRequest("compileKernel", fn, options, true);
  const versions = new Versions(request, build);
  await versions.compileAhead();
  return asCompiled(bindKernel(versions.makeCaller() as NativeFunction, request.name, options.params.length), versions);
}

/**
 * A function that compiles itself for each new kind of arguments, during the first call that has them.
 *
 * @example
 * ```ts
 * const distance = jit(levenshtein);
 * distance("kitten", "sitting");
 * ```
 */
export function jit<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, ...args: Args) => Result,
  options: JitOptions = {},
): ((this: This, ...args: Args) => Result) & Omit<Compiled, "module"> & { readonly module: Module | undefined } {
  checkCall("jit", fn, options, jitOptionNames);
  const [request, build] = toRequest(fn as JsFunction, options);
  const versions = new Versions(request, build);
  // With imports, the function itself may mean something else.
  if (Object.keys(request.imports).length === 0) versions.race = new Race();
  const call = versions.makeCaller();
  origins.set(call, request);
  return withRecipe(asCompiled(call, versions), { way: "jit", fn: fn as JsFunction, options }) as never;
}
