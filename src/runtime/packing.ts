// What a process that loads a module to pack it keeps of its engines, so that they can be compiled again for other machines.
import type { ExportTable } from "../codegen/exports.js";
import type { CodeOptions, OptLevel } from "../codegen/options.js";
import type { DataLayout } from "../ir/data-layout.js";
import { GlobalVariable, type GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import type { SymbolValue } from "./imports.js";
import { bufferAt } from "./koffi.js";

/** It is on in such a process. Compiled JavaScript then keeps its examples too. */
export const packing = { isOn: false };

export interface ModuleSettings extends CodeOptions {
  optLevel?: OptLevel | undefined;
  symbols: Readonly<Record<string, SymbolValue>>;
  /** The triple that the module itself named. */
  target: string | undefined;
}

const isChangeable = (global: GlobalValue): boolean =>
  global instanceof GlobalVariable &&
  !global.constant &&
  !global.isDeclaration &&
  !global.threadLocal &&
  global.linkage !== "appending";

/** One module of an engine. */
export class KeptModule {
  readonly module: Module;
  readonly dataLayout: DataLayout;
  /** The names of its definitions that have given way to an earlier module's. */
  readonly yielded: ReadonlySet<string>;
  /** By their places among the module's members: the memory of each variable, and what that held at first. */
  readonly variables = new Map<number, { now: Uint8Array; atFirst: Uint8Array }>();
  private readonly wanted: { place: number; index: number; size: number }[];

  /** `engine` has each module that has been loaded into the engine. */
  constructor(
    readonly engine: KeptModule[],
    table: ExportTable,
    yielded: ReadonlySet<GlobalValue>,
    readonly settings: ModuleSettings,
  ) {
    this.module = table.module.clone();
    this.dataLayout = table.dataLayout;
    this.yielded = new Set([...yielded].map(({ name }) => name));
    this.wanted = [...table.module.members].flatMap((global, place) =>
      isChangeable(global) ? { place, index: table.add(global), size: table.dataLayout.sizeOf(global.valueType) } : [],
    );
  }

  /** Before any of its code has run. */
  noteLoaded(addresses: readonly bigint[]): void {
    for (const { place, index, size } of this.wanted) {
      const now = new Uint8Array(bufferAt(addresses[index], size));
      this.variables.set(place, { now, atFirst: now.slice() });
    }
  }
}

/** Where each function of an engine is from. */
export const keptFunctions = new WeakMap<object, { kept: KeptModule; name: string }>();
