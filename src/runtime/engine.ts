import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { lowerKernels } from "../codegen/cpu-grid/lower.js";
import { launchParamCount } from "../codegen/cpu-grid/scheduler.js";
import { ExportTable, type Export } from "../codegen/exports.js";
import { listSome } from "../codegen/optimize.js";
import { checkLevel, checkModule, codeOptionNames, type CodeOptions, type OptLevel } from "../codegen/options.js";
import { startCompilation } from "../codegen/prepare.js";
import { architectureOf, isNvptx } from "../codegen/targets.js";
import { DataLayout } from "../ir/data-layout.js";
import { checkOptions, describe, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { GlobalValue, type GlobalVariable } from "../ir/globals.js";
import { inspectCustom } from "../ir/inspection.js";
import type { Module } from "../ir/module.js";
import { functionType, i8, voidType } from "../ir/standard-types.js";
import { ArrayType, type IntType, type Type } from "../ir/types.js";
import { textCodec, voidCrossing, type Codec } from "./codec.js";
import { checkStrings } from "./conversions.js";
import { addImports, deferConstructors, fillImports, type SymbolValue } from "./imports.js";
import { crossingOf, toSignature, type FromNative, type ToNative } from "./ir-values.js";
import { bindKernel, type Kernel } from "./kernel.js";
import { rawFunction } from "./koffi.js";
import { compileAndLoad, readExportTable, type Library } from "./library.js";
import { setNativeCode } from "./native-code.js";
import { bindFunction, type NativeFunction } from "./native-function.js";
import { bindGlobal, type NativeGlobal } from "./native-global.js";
import { buildPool, isPoolLoaded, openRunner, poolAddress, refuseCallbacksInLoops } from "./pool.js";
import { disposedError } from "./reference.js";
import { openSavedLibrary } from "./saved-library.js";

/** Options of {@link ExecutionEngine.create}. */
export interface EngineOptions extends CodeOptions {
  /** Defaults to 3. */
  optLevel?: OptLevel;
  /** Where to find external symbols besides libc and libm: names such as `"z"`, or paths. */
  libraries?: readonly string[];
  /** Values for external symbols, which win over the libraries'. */
  symbols?: Readonly<Record<string, SymbolValue>>;
}

export const engineOptionNames = [...codeOptionNames, "optLevel", "libraries", "symbols"];

/** The JavaScript arguments for IR parameters. */
export type NativeArguments<Params extends readonly Type[]> = { -readonly [K in keyof Params]: ToNative<Params[K]> };

/** A module, compiled and loaded. It has its own copy of the module's globals, and later edits to the module do not reach it. */
export class ExecutionEngine implements Disposable {
  private readonly bound = new Map<Export, object>();

  private constructor(
    private readonly library: Library,
    private readonly dataLayout: DataLayout,
    private readonly addresses: readonly bigint[],
    private readonly exports: Map<string | GlobalValue, Export>,
  ) {}

  /** Verifies, optimises, compiles and loads `module`, for this machine's CPU unless `cpu` names another. */
  static async create(module: Module, options: EngineOptions = {}): Promise<ExecutionEngine> {
    checkOptions("ExecutionEngine.create", options, engineOptionNames);
    const { libraries = [], symbols = {} } = options;
    const level = checkLevel("optLevel", options.optLevel);
    checkStrings("libraries", libraries);
    const copy = checkModule("ExecutionEngine.create", module).clone();
    const [originals, copies, ownTarget] = [[...module.members], [...copy.members], module.target];
    const compilation = await startCompilation(copy, { ...options, cpu: options.cpu ?? "native" });
    const { triple } = compilation.target;
    if (ownTarget && !isNvptx(ownTarget) && architectureOf(ownTarget) !== architectureOf(triple)) {
      fail("invalid-argument", `the module is for ${ownTarget}, and cannot run on this machine, which is ${triple}`);
    }

    const dataLayout = new DataLayout(copy.dataLayout);
    const table = new ExportTable(copy, dataLayout);
    const exports = new Map<string | GlobalValue, Export>();
    const lowered = lowerKernels(copy, dataLayout);
    copies.forEach((global, index) => {
      const special = lowered.get(global);
      const entry = special ? table.exportLowered(global.name, special) : table.export(global);
      exports.set(originals[index], entry).set(global.name, entry);
    });
    const runner = openRunner(copy);
    if (runner) refuseCallbacksInLoops(runner, symbols);
    const pool = runner && { [runner.name]: poolAddress(isPoolLoaded() ? undefined : await buildPool(options)) };
    const imports = addImports(table, { ...symbols, ...pool });
    const constructors = imports.length > 0 ? deferConstructors(table) : [];
    table.finish();

    const library = await compileAndLoad(compilation, level, libraries, "the engine");
    try {
      const addresses = readExportTable(library, table.entries.length);
      fillImports(library, imports, addresses, dataLayout);
      const constructor = { name: "a constructor", paramNames: [], params: [], result: voidCrossing, usesFrame: false };
      for (const index of constructors) bindFunction(constructor, addresses[index], library)();
      return new ExecutionEngine(library, dataLayout, addresses, exports);
    } catch (error) {
      library.dispose();
      throw error;
    }
  }

  /** Loads a library that {@link emit} made with the format `"shared"`. It needs no LLVM. */
  static async load(path: string | URL): Promise<ExecutionEngine> {
    const { library, manifest } = await openSavedLibrary(path instanceof URL ? fileURLToPath(path) : path);
    const addresses = readExportTable(library, manifest.tableLength);
    return new ExecutionEngine(library, new DataLayout(manifest.dataLayout), addresses, new Map(manifest.exports));
  }

  /** The type of each function and variable that can be reached, by name. */
  get types(): ReadonlyMap<string, Type> {
    const types = new Map<string, Type>();
    for (const [name, entry] of this.exports) {
      if (typeof name !== "string" || entry.kind === "refused") continue;
      if (entry.kind === "variable") types.set(name, entry.shape.type);
      else if (entry.kind === "function") types.set(name, functionType(entry.shape.result, entry.shape.params));
      else types.set(name, functionType(voidType, entry.shape.params.slice(launchParamCount)));
    }
    return types;
  }

  /** A GPU kernel, which runs here on the CPU, one thread after another. */
  kernel<Params extends readonly Type[]>(kernel: Function<Type, Params>): Kernel<NativeArguments<Params>>;
  /** A GPU kernel by name. */
  kernel(name: string): Kernel;
  kernel(which: Function | string): Kernel {
    return this.bind("kernel", which, ({ shape, index }) => {
      const launcher = bindFunction(toSignature(shape, this.dataLayout), this.addresses[index], this.library);
      return bindKernel(launcher, shape.name, shape.params.length - launchParamCount);
    });
  }

  /** @internal */
  [inspectCustom](): string {
    return `ExecutionEngine${this.library.isDisposed ? " (disposed)" : ""} ${inspect(this.types).replace(/^Map\(\d+\) /, "")}`;
  }

  /** A function of the module, with its types. */
  function<Result extends Type, Params extends readonly Type[]>(
    fn: Function<Result, Params>,
  ): NativeFunction<NativeArguments<Params>, FromNative<Result>>;
  /** A function of the module by name. Its arguments are checked when it is called. */
  function<Result = unknown>(name: string): NativeFunction<unknown[], Result>;
  function(which: Function | string): NativeFunction {
    return this.bind("function", which, ({ shape, index, own = index, cSignature }) => {
      const signature = toSignature(shape, this.dataLayout, this.library);
      const fn = bindFunction(signature, this.addresses[index], this.library);
      setNativeCode(fn, {
        address: this.addresses[own],
        signature,
        owner: this.library,
        isPlain: !shape.usesFrame,
        callsJavaScript: this.library.hasCallbacks,
        cSignature,
      });
      return fn;
    });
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
    return this.bind("variable", which, ({ shape, index }) => {
      const crossing = crossingOf(shape.type, this.dataLayout, this.library);
      const address = shape.isThreadLocal
        ? (rawFunction(this.addresses[index], "void *", [])() as bigint)
        : this.addresses[index];
      const isBytes = shape.type instanceof ArrayType && shape.type.element === i8;
      return bindGlobal(
        shape.name,
        isBytes ? bytesCodec(crossing, shape.isText) : crossing,
        shape.isConstant,
        address,
        this.library,
      );
    });
  }

  /** Unloads the code once running calls have ended. Later calls throw. Without this, it is unloaded when nothing refers to it. */
  dispose(): void {
    this.library.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  private bind<Kind extends "function" | "kernel" | "variable", Bound extends object>(
    kind: Kind,
    which: GlobalValue | string,
    make: (entry: Extract<Export, { kind: Kind }>) => Bound,
  ): Bound {
    const name = describe(which instanceof GlobalValue ? which.name : which);
    if (this.library.isDisposed) throw disposedError(`cannot reach ${name}: ${this.library.description}`);
    const entry = this.exports.get(which);
    if (entry?.kind === "refused") fail("invalid-argument", `cannot reach ${name}: ${entry.reason}`);
    if (entry?.kind !== kind) {
      if (entry)
        fail(
          "invalid-argument",
          `${name} is a ${entry.kind}; use engine.${entry.kind === "variable" ? "global" : entry.kind}()`,
        );
      if (which instanceof GlobalValue)
        fail("foreign-value", `${name} was not in the module when this engine was made`);
      const names = [...this.exports].flatMap(([key, each]) =>
        typeof key === "string" && each.kind === kind ? [key] : [],
      );
      fail("invalid-argument", `the engine has no ${kind} ${name}; it has ${listSome(names)}`);
    }
    if (!this.bound.has(entry)) this.bound.set(entry, make(entry as Extract<Export, { kind: Kind }>));
    return this.bound.get(entry) as Bound;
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
