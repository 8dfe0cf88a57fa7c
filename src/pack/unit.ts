// A unit is one module of a package's machine code. It is made anew for each build.
import { exportTableName } from "../codegen/exports.js";
import type { CodeOptions, OptLevel } from "../codegen/options.js";
import { fail } from "../ir/errors.js";
import type { GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { i64 } from "../ir/standard-types.js";
import { tableSymbol } from "./runtime/format.js";
import type { Build } from "./targets.js";

export interface Made {
  /** The caller's to change. */
  readonly module: Module;
  /** JSON of how to call it. */
  readonly description: string;
}

export interface PackUnit {
  readonly options: Pick<CodeOptions, "fastMath"> & { optLevel?: OptLevel | undefined };
  /** `place` is its own among the package's units. */
  make(build: Build, place: number, dataLayout: string): Made;
}

export function refuseToPack(path: string, reason: string): never {
  fail("invalid-argument", `cannot pack ${path}: ${reason}`);
}

/** C's sizes have 32 bits in WebAssembly, so its support has a form of each such function for IR that gives them 64. */
function useWideSizes(module: Module): void {
  for (const name of ["malloc", "calloc", "realloc", "memcpy", "memmove", "memset", "memcmp", "strlen"]) {
    const fn = module.getFunction(name);
    if (fn?.isDeclaration && fn.functionType.subtypes.includes(i64)) fn.name = `wide_${name}`;
  }
}

/** Lets a module be linked with the others: only its table, under a name of its own, and `shared` can be seen from outside. */
export function seal(
  module: Module,
  build: Build,
  place: number,
  shared: ReadonlySet<GlobalValue> = new Set(),
): Module {
  if (build.target === "wasm") useWideSizes(module);
  for (const global of module.members) {
    if (global.isDeclaration || global.linkage === "appending") continue;
    const isShared = shared.has(global);
    if (isShared || !global.isLocal) global.linkage = isShared ? "external" : "internal";
    Object.assign(global, { visibility: isShared ? "hidden" : "default", dllStorage: undefined });
    if ("comdat" in global) global.comdat = undefined;
  }
  Object.assign(module.getValue(exportTableName) as GlobalValue, {
    name: tableSymbol(build.name, place),
    linkage: "external",
  });
  return module;
}
