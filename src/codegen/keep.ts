import type { GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { arrayType, ptr } from "../ir/standard-types.js";

/** Keeps LLVM from removing or changing globals whose uses it cannot see yet. */
export function keep(module: Module, globals: readonly GlobalValue[]): void {
  const old = module.getGlobal("llvm.compiler.used");
  const all = [...(old?.initializer?.operands ?? []), ...globals];
  old?.erase();
  module.addGlobal("llvm.compiler.used", arrayType(ptr, all.length).const(all as GlobalValue[]), {
    linkage: "appending",
    section: "llvm.metadata",
  });
}
