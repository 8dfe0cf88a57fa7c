import { codeOptionNames, type CodeOptions, type OptLevel } from "../codegen/options.js";
import type { Axis } from "../ir/builder/gpu.js";
import { checkOptions } from "../ir/errors.js";
import type { Module } from "../ir/module.js";
import type { JsFunction } from "../runtime/callback.js";
import { arrayKindOf, checkBoolean, isIdentifier, refuse } from "../runtime/conversions.js";
import { bindKernel, type Kernel } from "../runtime/kernel.js";
import type { NativeFunction } from "../runtime/native-function.js";
import { isPoolLoaded } from "../runtime/pool.js";
import { Reference, disposedError, type TypedArray } from "../runtime/reference.js";
import { buildCodeNow } from "./build-now.js";
import { buildCode, type BuildOptions, type BuiltCode } from "./build.js";
import { checkDeclared, type JsTypeOf, type ResultType, type ValueType } from "./declared-types.js";
import { compiledSources, shapeOfReference } from "./imports.js";
import { Loading } from "./load.js";
import { withRecipe } from "./recipes.js";
import { translate, type Request } from "./translate.js";
import { elementOfKind } from "./values.js";

/** Options of {@link jit}, and of every other way to compile JavaScript. */
export interface JitOptions extends Omit<CodeOptions, "fastMath"> {
  /** What the function's free names mean: constants, arrays, functions, compiled functions and C routines. */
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

/** The JavaScript types of declared parameters. */
export type JsParams<Params extends readonly unknown[]> = { -readonly [K in keyof Params]: JsTypeOf<Params[K]> };

/** What everything that is compiled from JavaScript has. */
export interface Compiled extends Disposable {
  /** The IR. Each array is a pointer and an `i64` length, and what would throw traps. */
  readonly module: Module;
  /** Unloads the code, as `using` does. Later calls throw. */
  dispose(): void;
}

export const disposal = (dispose: () => void): Omit<Compiled, "module"> => ({ dispose, [Symbol.dispose]: dispose });

const jitOptionNames = [...codeOptionNames, "imports", "parallel", "boundsCheck", "optLevel"];

export function toRequest(
  what: string,
  fn: JsFunction,
  options: CompileOptions,
  isKernel = false,
): [Request, BuildOptions] {
  checkOptions(what, options, [...jitOptionNames, "params", "returns"]);
  const { params, returns, imports = {}, fastMath = false, parallel = false, boundsCheck = true, ...build } = options;
  if (typeof fn !== "function") refuse(`the first argument of ${what}`, "a function", fn);
  if (!Array.isArray(params)) refuse("params", 'an array of types, such as ["f64[]"]', params);
  params.forEach((type, index) => checkDeclared(`params[${index}]`, type));
  if (returns !== undefined) checkDeclared("returns", returns, true);
  for (const [name, value] of Object.entries({ fastMath, parallel, boundsCheck })) checkBoolean(value, name);
  return [
    {
      fn,
      name: isIdentifier(fn.name) ? fn.name : "compiled",
      params,
      returns,
      imports,
      settings: { fastMath, parallel, boundsCheck, isKernel },
    },
    build,
  ];
}

/** Translates, and gives what is to be built and what to do with the result. */
function start(
  request: Request,
): [module: Module, needsPool: boolean, finish: (code: BuiltCode) => NativeFunction & Compiled] {
  const translation = translate(request);
  const loading = new Loading(request, translation);
  const finish = (code: BuiltCode): NativeFunction & Compiled => {
    const { call, library } = loading.finish(code);
    compiledSources.set(call, request);
    // A closure here would keep the module that was built alive.
    return Object.assign(call, { module: translation.module }, disposal(library.dispose.bind(library)));
  };
  return [loading.module, loading.needsPool && !isPoolLoaded(), finish];
}

export async function compileRequest(request: Request, options: BuildOptions): Promise<NativeFunction & Compiled> {
  const [module, needsPool, finish] = start(request);
  return finish(await buildCode(module, options, needsPool));
}

export function compileRequestNow(request: Request, options: BuildOptions): NativeFunction & Compiled {
  const [module, needsPool, finish] = start(request);
  return finish(buildCodeNow(module, options, needsPool));
}

/** Compiles a JavaScript function to native code that returns what it returns. What cannot be compiled throws a {@link CompileError}. */
export async function compileFunction<
  const Params extends readonly ValueType[],
  Result,
  const Returns extends ResultType | undefined = undefined,
>(
  fn: (...args: JsParams<Params>) => Result,
  options: CompileOptions<Params, Returns>,
): Promise<NativeFunction<JsParams<Params>, undefined extends Returns ? Result : JsTypeOf<Returns>> & Compiled> {
  const compiled = await compileRequest(...toRequest("compileFunction", fn, options));
  return withRecipe(compiled, { way: "compileFunction", fn, options }) as never;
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
  const [request, build] = toRequest("compileKernel", fn, options, true);
  const launcher = await compileRequest(request, build);
  return Object.assign(bindKernel(launcher, request.name, request.params.length), {
    module: launcher.module,
    ...disposal(launcher.dispose),
  });
}

export function typeOfArgument(value: unknown, where: string): ValueType {
  if (typeof value === "number") return Object.is(value | 0, value) ? "i32" : "f64";
  if (typeof value === "boolean") return "bool";
  if (typeof value === "bigint") return value >= 2n ** 63n ? "u64" : "i64";
  const element = elementOfKind(arrayKindOf(value));
  if (element) return `${element.name}[]`;
  if (value !== null && !(value instanceof Reference))
    refuse(where, "a number, a boolean, a bigint, a typed array or a reference", value);
  const shape = value && shapeOfReference(value);
  return shape?.kind === "struct" ? shape.type : shape?.kind === "structs" ? [shape.type] : "pointer";
}

/** A function that compiles itself for each new kind of arguments, during the first call that has them. */
export function jit<Args extends unknown[], Result>(
  fn: (...args: Args) => Result,
  options: JitOptions = {},
): ((...args: Args) => Result) & Omit<Compiled, "module"> & { readonly module: Module | undefined } {
  checkOptions("jit", options, jitOptionNames);
  const [request, build] = toRequest("jit", fn, { ...options, params: [] });
  const versions = new Map<string, NativeFunction & Compiled>();
  let isDisposed = false;
  const call = (...args: Args): Result => {
    if (isDisposed) throw disposedError(`cannot call ${request.name}: the compiled function`);
    const params = args.map((value, index) => typeOfArgument(value, `argument ${index + 1} of ${request.name}`));
    const key = params
      .map((type) => (typeof type === "string" ? type : [type].flat()[0].identity + String(Array.isArray(type))))
      .join();
    let version = versions.get(key);
    if (!version) {
      versions.set(key, (version = compileRequestNow({ ...request, params }, build)));
      jitted.module = version.module;
    }
    return version(...args) as Result;
  };
  const dispose = (): void => {
    isDisposed = true;
    versions.forEach((version) => version.dispose());
  };
  const jitted = Object.assign(call, { module: undefined as Module | undefined }, disposal(dispose));
  compiledSources.set(jitted, { ...request, params: undefined });
  return withRecipe(jitted, { way: "jit", fn, options });
}
