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

/** Options of {@link ExecutionEngine.create}. */
export interface EngineOptions extends CodeOptions {
  /** Defaults to 3. */
  optLevel?: OptLevel | undefined;
  /** Where to find external symbols besides libc and libm: names such as `"z"`, or paths. */
  libraries?: readonly string[] | undefined;
  /** Values for external symbols, which win over the libraries'. */
  symbols?: Readonly<Record<string, SymbolValue>> | undefined;
  /** Declared functions that a module added later will define. Until then, a call that reaches one throws. */
  later?: readonly string[] | undefined;
}

/** Options of {@link ExecutionEngine.add}. Those that say how to compile default to the ones that `create` was given. */
export interface AddOptions extends EngineOptions {
  /** Lets the module's definitions and `symbols` take the place of earlier ones, for the modules that declare them. */
  replace?: boolean | undefined;
}

export const engineOptionNames = [...codeOptionNames, "optLevel", "libraries", "symbols", "later"];

/** The JavaScript arguments for IR parameters. */
export type NativeArguments<Params extends readonly Type[]> = { -readonly [K in keyof Params]: ToNative<Params[K]> };

/**
 * Modules, compiled and loaded. It has its own copy of their globals, and later edits to a module do not reach it.
 */
export class ExecutionEngine implements Disposable {
  private constructor(private readonly program: Program) {}

  /** Verifies, optimises, compiles and loads `module`, for this machine's CPU unless `cpu` names another. */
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

  /** Loads a library that {@link emit} made with the format `"shared"`. It needs no LLVM. */
  static async load(path: string | URL): Promise<ExecutionEngine> {
    const { library, manifest } = await openSavedLibrary(path instanceof URL ? fileURLToPath(path) : path);
    return new ExecutionEngine(Program.saved(library, manifest));
  }

  /**
   * Compiles another module into the engine. Its declarations reach what earlier modules defined or were given as `symbols`.
   * Modules go in in the order of the calls, and one that fails leaves the engine as it was.
   */
  async add(module: Module, options: AddOptions = {}): Promise<void> {
    checkOptions("engine.add", options, [...engineOptionNames, "replace"]);
    await this.program.add(checkModule("engine.add", module), options);
  }

  /** The type of each function and variable that can be reached, by name. */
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

  /** A GPU kernel, which runs here on the CPU, one thread after another. */
  kernel<Params extends readonly Type[]>(kernel: Function<Type, Params>): Kernel<NativeArguments<Params>>;
  /** A GPU kernel by name. */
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

  /** A function of the module, with its types. */
  function<Result extends Type, Params extends readonly Type[]>(
    fn: Function<Result, Params>,
  ): NativeFunction<NativeArguments<Params>, FromNative<Result>>;
  /** A function of the module by name. Its arguments are checked when it is called. */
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

  /** A variable of the module, with its type. An array of bytes is a string if it started as one. */
  global<T extends Type>(
    variable: GlobalVariable<T>,
  ): T extends ArrayType<IntType<8>>
    ? NativeGlobal<string | number[], string | ToNative<T>>
    : NativeGlobal<FromNative<T>, ToNative<T>>;
  /** A variable of the module by name. */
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

  /** Unloads the code once running calls have ended. Later calls throw. Without this, it is unloaded when nothing refers to it. */
  dispose(): void {
    this.program.library.dispose();
  }

  /** The same as `dispose`, for `using`. */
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
