import { launchParamCount } from "../codegen/cpu-grid/scheduler.js";
import { ExportTable, mostRawParameters } from "../codegen/exports.js";
import { checkModule } from "../codegen/options.js";
import { DataLayout } from "../ir/data-layout.js";
import { fail } from "../ir/errors.js";
import type { Module } from "../ir/module.js";
import { unchanged, voidCrossing, type Crossing } from "../runtime/codec.js";
import { Frame } from "../runtime/frame.js";
import { addImports, fillImports, type Import } from "../runtime/imports.js";
import { rawFunction } from "../runtime/koffi.js";
import { Library, readExportTable } from "../runtime/library.js";
import { bindFunction, specialize, type NativeFunction } from "../runtime/native-function.js";
import { poolAddress, poolEntryName } from "../runtime/pool.js";
import { disposedError } from "../runtime/reference.js";
import type { BuiltCode } from "./build.js";
import type { ValueType } from "./declared-types.js";
import { addEntry, callLayout, entryName, freeName } from "./entry.js";
import { parameterCrossings, resultReader } from "./results.js";
import { blocksName, randomName } from "./support.js";
import type { Request, Translation } from "./translate.js";
import { unrollRecursion } from "./unroll-recursion.js";
import { elements, partTypes } from "./values.js";

/** Frames are not used, so only the sizes of shared arrays come from this, and those are the same on every 64-bit machine. */
const dataLayout = new DataLayout("e-i64:64");

/** A translation on its way to being loaded. */
export class Loading {
  readonly module: Module;
  readonly needsPool: boolean;
  private readonly table: ExportTable;
  private readonly imports: Import[];

  constructor(
    private readonly request: Request,
    private readonly translation: Translation,
  ) {
    this.module = checkModule("the compiler", translation.module).clone();
    for (const fn of this.module.functions) unrollRecursion(fn);
    this.needsPool = addEntry(this.module, translation.main.name, dataLayout, (reason) =>
      fail("invalid-argument", `cannot run ${request.name} here: ${reason}`),
    );
    this.table = new ExportTable(this.module, dataLayout);
    // The pool's address is not known yet, so this one is replaced when it is.
    this.imports = addImports(this.table, { ...translation.symbols, ...(this.needsPool && { [poolEntryName]: 1n }) });
    this.table.finish();
  }

  /** Loads the built library, and gives the function that calls it. */
  finish({ library: bytes, pool }: BuiltCode): { call: NativeFunction; library: Library } {
    const library = new Library(bytes, "the compiled function", false);
    const imports = this.needsPool
      ? this.imports.with(-1, { ...(this.imports.at(-1) as Import), value: poolAddress(pool) })
      : this.imports;
    fillImports(library, imports, readExportTable(library, this.table.entries.length), dataLayout);
    return { call: caller(this.request, this.translation, library), library };
  }
}

function caller(
  { name, params: declared, settings }: Request,
  translation: Translation,
  library: Library,
): NativeFunction {
  const { failures, symbols, module } = translation;
  const params: ValueType[] = [...Array<ValueType>(settings.isKernel ? launchParamCount : 0).fill("i32"), ...declared];
  const names = [
    ...Array<string>(params.length - declared.length).fill(""),
    ...translation.paramNames.map((each, index) => each || `#${index + 1}`),
  ];
  const crossings = params.map(parameterCrossings);
  if (crossings.flat().length >= mostRawParameters)
    throw new RangeError(
      `${name} has too many parameters; an array counts as two, and there may be ${mostRawParameters - 1}`,
    );
  const address: Crossing = {
    ...voidCrossing,
    passing: { wire: "void *", toNative: unchanged, fromNative: unchanged },
  };
  const paramNames = ["", ...crossings.flatMap((each, index) => each.map(() => names[index]))];
  const entry = bindFunction(
    { name, paramNames, params: [address, ...crossings.flat()], result: voidCrossing, usesFrame: false },
    library.symbol(entryName),
    library,
  );
  const free = module.getGlobal(blocksName) && rawFunction(library.symbol(freeName), "void", ["void *"]);
  const read = resultReader(settings.isKernel ? { ...translation, resultElement: elements.i32 } : translation);
  const [owners, imported, isRandom] = [
    [...translation.owners],
    Object.values(symbols),
    module.getGlobal(randomName) !== undefined,
  ];
  const size = callLayout.results + callLayout.resultSize * (1 + partTypes(translation.result).length);
  const spare: Frame[] = [];

  const begin = (count: number): Frame => {
    if (count !== params.length)
      throw new TypeError(`${name} takes ${params.length} argument${params.length === 1 ? "" : "s"}; got ${count}`);
    for (const owner of owners)
      if (owner.isDisposed) throw disposedError(`cannot call ${name}: something that it imports`);
    const frame = spare.pop() ?? new Frame(size);
    frame.view.setInt32(callLayout.status, 0, true);
    if (isRandom) frame.view.setFloat64(callLayout.seed, Math.random(), true);
    return frame;
  };
  const end = (frame: Frame, args: readonly unknown[]): unknown => {
    const { view } = frame;
    try {
      const status = view.getInt32(callLayout.status, true);
      if (status === 0) return read(view, imported.length > 0 ? [...args, ...imported] : args);
      const { type, message } = failures[status - 1];
      throw new type(message(view.getFloat64(callLayout.first, true), view.getFloat64(callLayout.second, true)));
    } finally {
      free?.(frame.address);
      spare.push(frame);
    }
  };
  const list = params.map((_, index) => `a${index}`).join(", ");
  const spread = crossings.flatMap((each, index) => each.map(() => `a${index}`)).join(", ");
  const form = (prefix: string, call: string): NativeFunction =>
    specialize(
      { begin, end, entry },
      `${prefix}function (${list}) { const frame = begin(arguments.length); ${call}(frame.address, ${spread}); return end(frame, [${list}]); }`,
    );
  return Object.defineProperty(
    Object.assign(form("", "entry"), { async: form("async ", "await entry.async") }),
    "name",
    { value: name },
  );
}
