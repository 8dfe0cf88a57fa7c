import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { launchParamCount } from "../codegen/cpu-grid/scheduler.js";
import type { Export } from "../codegen/exports.js";
import { listSome } from "../codegen/optimize.js";
import { checkModule, codeOptionNames, type CodeOptions, type OptLevel } from "../codegen/options.js";
import { checkOptions, describe, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { GlobalValue, type GlobalVariable } from "../ir/globals.js";
import { inspectCustom } from "../ir/inspection.js";
import type { Module } from "../ir/module.js";
import { functionType, i8, voidType } from "../ir/standard-types.js";
import { ArrayType, type IntType, type Type } from "../ir/types.js";
import { textCodec, type Codec } from "./codec.js";
import type { SymbolValue } from "./imports.js";
import { crossingOf, toSignature, type FromNative, type ToNative } from "./ir-values.js";
import { bindKernel, type Kernel } from "./kernel.js";
import { rawFunction } from "./koffi.js";
import { setNativeCode } from "./native-code.js";
import { bindFunction, type NativeFunction } from "./native-function.js";
import { bindGlobal, type NativeGlobal } from "./native-global.js";
import { keptFunctions } from "./packing.js";
import { Program, type Entry } from "./program.js";
import { disposedError } from "./reference.js";
import { openSavedLibrary } from "./saved-library.js";
import { withExtraArguments } from "./variadic.js";

/** The options of {@link ExecutionEngine.create}. */
export interface EngineOptions extends CodeOptions {
  /** How hard LLVM works to make the code fast. The default is 3, the most. */
  optLevel?: OptLevel | undefined;
  /**
   * Libraries that provide functions and variables that the module only declares. Each is a name such as `"z"`, a file
   * name such as `"libz.so.1"`, or a path. C's standard and math libraries are always there.
   */
  libraries?: readonly string[] | undefined;
  /**
   * Gives values, by name, to functions and variables that the module only declares. They win over those of the
   * libraries. A JavaScript function here can be called by the machine code.
   */
  symbols?: Readonly<Record<string, SymbolValue>> | undefined;
  /**
   * The names of declared functions that a module added later will define. Until then, a call that reaches
   * one throws a `ReferenceError`.
   */
  later?: readonly string[] | undefined;
}

/**
 * The options of {@link ExecutionEngine.add}. Those that say how to compile default to the ones that `create`
 * was given.
 */
export interface AddOptions extends EngineOptions {
  /**
   * With `true`, the module's definitions and `symbols` take the place of earlier ones with the same names, and other
   * modules then reach the new ones. Without it, a second definition of a name is an error.
   */
  replace?: boolean | undefined;
}

export const engineOptionNames = [...codeOptionNames, "optLevel", "libraries", "symbols", "later"];

/** Maps the IR types of a function's parameters to the TypeScript types of the arguments that it takes. */
export type NativeArguments<Params extends readonly Type[]> = { -readonly [K in keyof Params]: ToNative<Params[K]> };

/**
 * An engine compiles modules of IR to machine code and loads them into this process, so that JavaScript can call their
 * functions. It has its own copy of their global variables, and later edits to a module do not reach it.
 *
 * @example
 * ```ts
 * import { ExecutionEngine, Module, i32 } from "tsllvm";
 *
 * const mod = new Module();
 * const add = mod.define("add", i32, [i32, i32], (b, x, y) => b.ret(b.add(x, y)));
 *
 * const engine = await ExecutionEngine.create(mod);
 * engine.function(add)(2, 3); // => 5
 * engine.dispose();
 * ```
 */
export class ExecutionEngine implements Disposable {
  private constructor(private readonly program: Program) {}

  /**
   * Makes an engine from a module, which it verifies, optimises, compiles and loads. The code is for this machine's CPU
   * unless `cpu` names another. It rejects with an {@link IRError} if the module is not valid, and with a
   * {@link ToolchainError} if LLVM is missing or nothing provides a symbol.
   *
   * @example
   * ```ts
   * import { ExecutionEngine, Module, i32 } from "tsllvm";
   *
   * const mod = new Module();
   * const ask = mod.addFunction("ask", i32, []);
   * const twice = mod.define("twice", i32, [], (b) => b.ret(b.mul(b.call(ask, []), 2)));
   *
   * const engine = await ExecutionEngine.create(mod, { symbols: { ask: () => 21 } });
   * engine.function(twice)(); // => 42
   * ```
   */
  static async create(module: Module, options: EngineOptions = {}): Promise<ExecutionEngine> {
    checkOptions("ExecutionEngine.create", options, engineOptionNames);
    checkModule("ExecutionEngine.create", module);
    const program = Program.empty(options);
    try {
      await program.add(module, options);
    } catch (error) {
      program.library.dispose();
      throw error;
    }
    return new ExecutionEngine(program);
  }

  /**
   * Makes an engine from a library that {@link emit} made with the format `"shared"`. This needs no LLVM. Loading a
   * library runs its code, so load only what you trust.
   *
   * @example
   * ```ts
   * import { ExecutionEngine, Module, emit, i32 } from "tsllvm";
   *
   * const mod = new Module();
   * mod.define("next", i32, [i32], (b, n) => b.ret(b.add(n, 1)));
   * await emit(mod, { format: "shared", output: "libnext.so" });
   *
   * const engine = await ExecutionEngine.load("libnext.so");
   * engine.function("next")(41); // => 42
   * ```
   */
  static async load(path: string | URL): Promise<ExecutionEngine> {
    const { library, manifest } = await openSavedLibrary(path instanceof URL ? fileURLToPath(path) : path);
    return new ExecutionEngine(Program.saved(library, manifest));
  }

  /**
   * Compiles one more module into the engine. It can use what earlier modules defined or were given as `symbols`, by
   * declaring the same names. Modules are added in the order of the calls, and one that fails leaves the engine as it
   * was.
   *
   * @example
   * ```ts
   * import { ExecutionEngine, Module, i32 } from "tsllvm";
   *
   * const first = new Module();
   * first.define("rate", i32, [], (b) => b.ret(3));
   * const second = new Module();
   * const rate = second.addFunction("rate", i32, []);
   * second.define("price", i32, [i32], (b, n) => b.ret(b.mul(n, b.call(rate, []))));
   *
   * const engine = await ExecutionEngine.create(first);
   * await engine.add(second);
   * engine.function("price")(10); // => 30
   * ```
   */
  async add(module: Module, options: AddOptions = {}): Promise<void> {
    checkOptions("engine.add", options, [...engineOptionNames, "replace"]);
    await this.program.add(checkModule("engine.add", module), options);
  }

  /** Maps the name of each function and variable that JavaScript can reach to its IR type. */
  get types(): ReadonlyMap<string, Type> {
    const types = new Map<string, Type>();
    for (const [name, { exported: entry }] of this.program.byName) {
      if (entry.kind === "refused") continue;
      if (entry.kind === "variable") types.set(name, entry.shape.type);
      else if (entry.kind === "function")
        types.set(
          name,
          functionType(entry.shape.result, entry.shape.params, { variadic: entry.shape.variadic !== undefined }),
        );
      else types.set(name, functionType(voidType, entry.shape.params.slice(launchParamCount)));
    }
    return types;
  }

  /**
   * Gives a function that launches a GPU kernel of the module. Its threads run here on the CPU, one after another, so
   * it shows wrong results but not races or speed.
   *
   * @example
   * ```ts
   * import { ExecutionEngine, Module, i32, pointerTo, voidType } from "tsllvm";
   *
   * const mod = new Module();
   * const number = mod.define(
   *   "number",
   *   voidType,
   *   [pointerTo(i32)],
   *   (b, out) => {
   *     const index = b.gpu.globalIndex();
   *     b.store(index, b.gep(i32, out, [index]));
   *     b.ret();
   *   },
   *   { kernel: true },
   * );
   *
   * const out = new Int32Array(4);
   * const engine = await ExecutionEngine.create(mod);
   * engine.kernel(number)({ grid: 2, block: 2 }, out);
   * out; // => Int32Array.of(0, 1, 2, 3)
   * ```
   */
  kernel<Params extends readonly Type[]>(kernel: Function<Type, Params>): Kernel<NativeArguments<Params>>;
  /** Gives a function that launches the GPU kernel with this name, on the CPU. */
  kernel(name: string): Kernel;
  kernel(which: Function | string): Kernel {
    return this.bind("kernel", which, ({ shape, index }, { addresses, dataLayout }) => {
      const launcher = bindFunction(toSignature(shape, dataLayout), addresses[index], this.program.library);
      return bindKernel(launcher, shape.name, shape.params.length - launchParamCount);
    });
  }

  /** @internal */
  [inspectCustom](): string {
    return `ExecutionEngine${this.program.library.isDisposed ? " (disposed)" : ""} ${inspect(this.types).replace(/^Map\(\d+\) /, "")}`;
  }

  /**
   * Gives a function of the module as a JavaScript function, whose TypeScript types follow from its IR types. It checks
   * its arguments at each call. A function with internal or private linkage cannot be reached.
   *
   * @example
   * ```ts
   * import { ExecutionEngine, Module, f64, pointerTo } from "tsllvm";
   *
   * const mod = new Module();
   * const first = mod.define("first", f64, [pointerTo(f64)], (b, xs) => b.ret(b.load(f64, xs)));
   *
   * const engine = await ExecutionEngine.create(mod);
   * engine.function(first)(Float64Array.of(1.5, 2)); // => 1.5
   * await engine.function(first).async(Float64Array.of(3)); // => 3
   * ```
   */
  function<Result extends Type, Params extends readonly Type[]>(
    fn: Function<Result, Params>,
  ): NativeFunction<NativeArguments<Params>, FromNative<Result>>;
  /**
   * Gives the function with this name as a JavaScript function. TypeScript does not know its parameters, but its
   * arguments are still checked at each call.
   */
  function<Result = unknown>(name: string): NativeFunction<unknown[], Result>;
  function(which: Function | string): NativeFunction {
    const { library } = this.program;
    return this.bind(
      "function",
      which,
      ({ shape, index, own = index, cSignature }, { addresses, dataLayout, form, kept }) => {
        const signature = toSignature(shape, dataLayout, library);
        const fixed = bindFunction(signature, addresses[index], library);
        const fn = shape.variadic ? withExtraArguments(fixed, signature, addresses[own], library, dataLayout) : fixed;
        setNativeCode(fn, {
          address: addresses[own],
          signature,
          owner: library,
          isPlain: !shape.usesFrame,
          get callsJavaScript(): boolean {
            return library.callsJavaScript || library.detour !== undefined;
          },
          form,
          cSignature,
        });
        if (kept) keptFunctions.set(fn, { kept, name: shape.name });
        return fn;
      },
    );
  }

  /**
   * Gives a global variable of the module, whose `value` you can read and write. An array of bytes reads as a string if
   * it started as text.
   *
   * @example
   * ```ts
   * import { ExecutionEngine, Module, i32 } from "tsllvm";
   *
   * const mod = new Module();
   * const count = mod.addGlobal("count", i32.const(1));
   * const read = mod.define("read", i32, [], (b) => b.ret(b.load(i32, count)));
   *
   * const engine = await ExecutionEngine.create(mod);
   * engine.global(count).value += 10;
   * engine.function(read)(); // => 11
   * ```
   */
  global<T extends Type>(
    variable: GlobalVariable<T>,
  ): T extends ArrayType<IntType<8>>
    ? NativeGlobal<string | number[], string | ToNative<T>>
    : NativeGlobal<FromNative<T>, ToNative<T>>;
  /** Gives the global variable with this name. */
  global<Value = unknown>(name: string): NativeGlobal<Value>;
  global(which: GlobalVariable | string): NativeGlobal {
    const { library } = this.program;
    return this.bind("variable", which, ({ shape, index }, { addresses, dataLayout }) => {
      const crossing = crossingOf(shape.type, dataLayout, library);
      const address = shape.isThreadLocal
        ? (rawFunction(addresses[index], "void *", [])() as bigint)
        : addresses[index];
      const isBytes = shape.type instanceof ArrayType && shape.type.element === i8;
      const codec = isBytes ? bytesCodec(crossing, shape.isText) : crossing;
      return bindGlobal(shape.name, codec, shape.isConstant, address, library);
    });
  }

  /**
   * Unloads the machine code once the calls that are running have ended. Later calls throw. If you never call this, the
   * code is unloaded when nothing refers to the engine or its functions.
   */
  dispose(): void {
    this.program.library.dispose();
  }

  /** Does what `dispose` does, at the end of a `using` declaration's block. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  private bind<Kind extends "function" | "kernel" | "variable", Bound extends object>(
    kind: Kind,
    which: GlobalValue | string,
    make: (exported: Extract<Export, { kind: Kind }>, entry: Entry) => Bound,
  ): Bound {
    const { library, byName } = this.program;
    const name = describe(which instanceof GlobalValue ? which.name : which);
    if (library.isDisposed) throw disposedError(`cannot reach ${name}: ${library.description}`);
    const entry = this.program.find(which);
    if (!entry) {
      if (which instanceof GlobalValue)
        fail("foreign-value", `${name} was not in the module when this engine was made`);
      const names = [...byName].filter(([, { exported }]) => exported.kind === kind).map(([each]) => each);
      fail("invalid-argument", `the engine has no ${kind} ${name}; it has ${listSome(names)}`);
    }
    const { exported } = entry;
    if (exported.kind === "refused") fail("invalid-argument", `cannot reach ${name}: ${exported.reason}`);
    if (exported.kind !== kind) {
      const method = exported.kind === "variable" ? "global" : exported.kind;
      fail("invalid-argument", `${name} is a ${exported.kind}; use engine.${method}()`);
    }
    return (entry.bound ??= make(exported as Extract<Export, { kind: Kind }>, entry)) as Bound;
  }
}

/** An array of bytes takes a string or numbers. */
function bytesCodec(numbers: Codec, readsAsText: boolean): Codec {
  const text = textCodec(numbers.size);
  return {
    ...(readsAsText ? text : numbers),
    write: (...args) => (typeof args[2] === "string" ? text : numbers).write(...args),
  };
}
