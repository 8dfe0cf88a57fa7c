// A function on its way from source to a loaded library.
import { ExportTable } from "../../codegen/exports.js";
import { checkModule } from "../../codegen/options.js";
import type { Module } from "../../ir/module.js";
import { addImports, fillImports, type Import } from "../../runtime/imports.js";
import { Library, readExportTable } from "../../runtime/library.js";
import { poolEntryName } from "../../runtime/pool-names.js";
import { isPoolLoaded, poolAddress } from "../../runtime/pool.js";
import type { Captures } from "../front/captures.js";
import type { Request } from "../front/program.js";
import type { Program } from "../hir/graph.js";
import { usesHeap } from "../lower/contexts.js";
import { Unit } from "../lower/emitter.js";
import { lowerWithEntry, type Entry } from "../lower/entry.js";
import { dataLayout } from "../lower/layout.js";
import { toTypedHir } from "../pipeline.js";
import type { BuiltCode } from "./build.js";
import type { Plan } from "./plan.js";

export class Translation {
  readonly program: Program;
  readonly captures: Captures;
  readonly unit: Unit;
  readonly entry: Entry;
  readonly table: ExportTable;
  readonly imports: Import[];

  /** With `isPacked`, the caller supplies the pool and finishes the table. */
  constructor(
    readonly request: Request,
    { isPacked = false, isForAnyTarget = false } = {},
  ) {
    ({ program: this.program, captures: this.captures } = toTypedHir(request));
    this.unit = new Unit(request.name, this.program, isForAnyTarget);
    this.entry = lowerWithEntry(this.unit);
    this.table = new ExportTable(checkModule("the compiler", this.unit.module), dataLayout);
    // The pool's address is not known until it is loaded, so `load` replaces this placeholder.
    this.imports = addImports(this.table, {
      ...this.unit.symbols,
      ...(this.entry.needsPool && !isPacked && { [poolEntryName]: 1n }),
    });
    if (!isPacked) this.table.finish();
  }

  get module(): Module {
    return this.unit.module;
  }

  /** Whether the pool of threads has to be built too. */
  get lacksPool(): boolean {
    return this.entry.needsPool && !isPoolLoaded();
  }

  /** `places` and `count` are as {@link Plan} has them. */
  plan(places: readonly string[], count: number | undefined): Plan {
    const { request, program, captures, unit, entry } = this;
    const { failures, arrays, needs, layout } = unit;
    const declared = request.params ?? [];
    return {
      ...{ failures, arrays, needs, layout, entry, captures, places, count },
      name: request.name,
      site: program.main.site,
      result: program.settings.isKernel ? 0 : program.result,
      usesHeap: usesHeap(unit),
      writesArrays: program.main.effects.writes?.includes("memory") ?? false,
      rounds: entry.params.map((_, index) => declared[index - entry.params.length + declared.length] === "f32"),
    };
  }

  load({ library: bytes, pool }: BuiltCode): Library {
    const library = new Library(bytes, "the compiled function", false);
    const imports = this.entry.needsPool
      ? this.imports.with(-1, { ...(this.imports.at(-1) as Import), value: poolAddress(pool) })
      : this.imports;
    fillImports(library, imports, readExportTable(library, this.table.entries.length), dataLayout);
    return library;
  }
}
