// The ways to compile JavaScript: jit, compileFunction and compileKernel.
import type { Axis } from "../ir/builder/gpu.js";
import { badArgument, checkOptions } from "../ir/errors.js";
import type { Module } from "../ir/module.js";
import type { JsFunction } from "../runtime/callback.js";
import { refuse } from "../runtime/conversions.js";
import { bindKernel, type Kernel } from "../runtime/kernel.js";
import type { NativeFunction } from "../runtime/native-function.js";
import type { TypedArray } from "../runtime/reference.js";
import { Race } from "./boundary/race.js";
import { Versions } from "./boundary/versions.js";
import type { JsTypeOf, ResultType, ValueType } from "./front/declared-types.js";
import { origins } from "./front/frontend.js";
import type { Request } from "./front/program.js";
import {
  jitOptionNames,
  checkCall,
  toRequest,
  toDeclaredRequest,
  type JitOptions,
  type CompileOptions,
  type ExampleOptions,
} from "./options.js";
import { withRecipe } from "./recipes.js";

/** Maps a list of declared types, such as `["f64[]", "i64"]`, to the TypeScript types of the arguments. */
export type JsParams<Params extends readonly unknown[]> = { -readonly [K in keyof Params]: JsTypeOf<Params[K]> };

/** Every function that is compiled from JavaScript has these members. */
export interface Compiled extends Disposable {
  /**
   * The function as LLVM IR, which you can print or give to {@link emit}. In it, an array is a pointer and an
   * `i64` length, and what would throw in JavaScript stops the program.
   */
  readonly module: Module;
  /** Unloads the machine code, after which calls throw. A `using` declaration and the garbage collector do this too. */
  dispose(): void;
}

/** What is behind each compiled function. */
export const versionsOf = new WeakMap<object, Versions>();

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
 * Compiles a JavaScript function to machine code ahead of its first call, for the types in `params`. Unlike
 * {@link jit}, it does not block while LLVM works, and the result has an `async` form that runs on another thread. It
 * rejects with a {@link CompileError} if the function cannot be compiled.
 *
 * @example
 * ```ts
 * import { compileFunction } from "tsllvm";
 *
 * const dot = await compileFunction((xs, ys) => xs.reduce((sum, x, i) => sum + x * ys[i], 0), {
 *   params: ["f64[]", "f64[]"],
 * });
 * const xs = Float64Array.of(1, 2, 3);
 * dot(xs, xs); // => 14
 * await dot.async(xs, xs); // => 14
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
 * Compiles a JavaScript function to machine code ahead of its first call, for arguments like those in `example`. These
 * may be plain arrays, objects and strings, for which `params` has no types.
 *
 * @example
 * ```ts
 * import { compileFunction } from "tsllvm";
 *
 * function totalOf(items: { price: number; count: number }[]) {
 *   return items.reduce((sum, { price, count }) => sum + price * count, 0);
 * }
 *
 * const total = await compileFunction(totalOf, { example: [[{ price: 0.5, count: 1 }]] });
 * total([{ price: 2.5, count: 4 }]); // => 10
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
  if (example && rest.params !== undefined)
    throw badArgument(new TypeError("compileFunction takes params or example, and not both"));
  const [request, build] = example ? toRequest(fn, rest) : toDeclaredRequest("compileFunction", fn, rest);
  const versions = new Versions(request, build);
  await versions.compileAhead(example);
  return withRecipe(callerOf(request, versions), { way: "compileFunction", fn, options });
}

/**
 * A kernel of {@link compileKernel} gets this as its first argument. A launch runs a grid of blocks, and each block is
 * a group of threads. Each index and size is along one axis, which defaults to `"x"`.
 */
export interface GpuThread {
  /** Gives the index of this thread in its block. */
  threadIndex: (axis?: Axis) => number;
  /** Gives the index of this thread's block in the grid. */
  blockIndex: (axis?: Axis) => number;
  /** Gives the number of threads in a block. */
  blockSize: (axis?: Axis) => number;
  /** Gives the number of blocks in the grid. */
  gridSize: (axis?: Axis) => number;
  /** Gives the index of this thread in the whole grid, which is `blockIndex() * blockSize() + threadIndex()`. */
  globalIndex: (axis?: Axis) => number;
  /** Waits until all the threads of the block have reached this call. */
  barrier(): void;
  /**
   * Gives an array that all the threads of the block share. Its length must be a constant, and it does not start as
   * zeros.
   */
  sharedMemory<Shared extends TypedArray>(kind: new (length: number) => Shared, length: number): Shared;
  /** Adds `value` to an element in one step that no other thread can interrupt, and gives the element's old value. */
  atomicAdd<Item extends number | bigint>(array: TypedArray & ArrayLike<Item>, index: number, value: Item): Item;
}

/**
 * Compiles a JavaScript function as a GPU kernel, which is a function that many threads run at once. Calling the result
 * runs those threads on the CPU, one after another. {@link emit} makes PTX, the code for NVIDIA's GPUs, from its
 * `module`.
 *
 * @example
 * ```ts
 * import { compileKernel } from "tsllvm";
 *
 * const square = await compileKernel(
 *   (gpu, xs) => {
 *     const i = gpu.globalIndex();
 *     if (i < xs.length) xs[i] *= xs[i];
 *   },
 *   { params: ["f64[]"] },
 * );
 * const xs = Float64Array.of(1, 2, 3);
 * square({ grid: 2, block: 2 }, xs);
 * xs; // => Float64Array.of(1, 4, 9)
 * ```
 */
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
 * Wraps a JavaScript function so that it runs as machine code. It is compiled during its first call, with all that it
 * calls, and again for each new kind of arguments. That call blocks until the code is ready, and throws a
 * {@link CompileError} if the function cannot be compiled.
 *
 * Typed arrays are passed as they are, while plain arrays, objects and strings are copied. Where that copying makes a
 * call slower than the original function, the original runs. The result's `module` is `undefined` until the first call.
 *
 * @example
 * ```ts
 * import { jit } from "tsllvm";
 *
 * const sumOfSquares = jit((xs: Float64Array) => {
 *   let sum = 0;
 *   for (const x of xs) sum += x * x;
 *   return sum;
 * });
 * sumOfSquares(Float64Array.of(1, 2, 3)); // => 14
 * ```
 */
export function jit<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, ...args: Args) => Result,
  options: JitOptions = {},
): ((this: This, ...args: Args) => Result) & Omit<Compiled, "module"> & { readonly module: Module | undefined } {
  checkCall("jit", fn, options, jitOptionNames);
  const [request, build] = toRequest(fn as JsFunction, options);
  const versions = new Versions(request, build);
  // Imports may give names other values than the closure does, and then the original cannot stand in for the compiled code.
  if (Object.keys(request.imports).length === 0) versions.race = new Race();
  const call = versions.makeCaller();
  origins.set(call, request);
  return withRecipe(asCompiled(call, versions), { way: "jit", fn: fn as JsFunction, options }) as never;
}
