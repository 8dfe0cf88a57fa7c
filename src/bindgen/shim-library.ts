import type { RunLimits } from "../../toolchain/process.js";
import { dependOnAll } from "../c/libraries.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import type { Input } from "../headers/parsed.js";
import { Function } from "../ir/function.js";
import { Instruction } from "../ir/instructions/instruction.js";
import type { Module } from "../ir/module.js";
import type { Value } from "../ir/value.js";
import { hostVariableArguments } from "../runtime/host-variables.js";

/** What every C or C++ program has. */
const isRuntimeSymbol = (name: string): boolean =>
  /^(llvm\.|__cxa_|__gxx_|__dynamic_cast|__dso_handle|_Unwind_|_ZNK?S[ta-z]|_ZSt|_Z[nd][wal]|_ZT[ISV](St|N?St|N10__cxxabi|P?K?[a-z]$)|__errno_location$|(malloc|free|strlen)$)/.test(
    name,
  );

/**
 * Makes the shim's references weak, so that a symbol which the library lacks spoils only what uses it. Gives, for each
 * entry, the symbols that must be there before it is called.
 */
function weaken(module: Module): Record<string, string[]> {
  const needs: Record<string, string[]> = {};
  for (const global of module.members) {
    if (!global.isDeclaration || global.linkage === "extern_weak" || isRuntimeSymbol(global.name)) continue;
    Object.assign(global, { linkage: "extern_weak", visibility: "default", dsoLocal: false });
    const reached = new Set<Value>([global]);
    for (const value of reached) {
      if (value instanceof Function && /^tsllvm_\d/.test(value.name))
        (needs[value.name] ??= []).push(global.name.replace(/^\p{Cc}/u, ""));
      for (const user of value.users) reached.add(user instanceof Instruction ? (user.function as Function) : user);
    }
  }
  return needs;
}

export async function buildShim(
  module: Module,
  { language }: Input,
  libraries: readonly string[],
  limits: RunLimits,
): Promise<{ bytes: Uint8Array; needs: Record<string, string[]> }> {
  for (const global of module.members) {
    // C's `inline` promises a definition elsewhere, which a library often does not have.
    if (language === "c" && global.linkage === "available_externally") global.linkage = "internal";
    if (global.name.startsWith("tsllvm_") && !global.isLocal) global.visibility = "default";
  }
  const needs = weaken(module);
  const args = [...dependOnAll, ...hostVariableArguments(module)];
  const compilation = await startCompilation(module, { ...limits, math: "libm" });
  return {
    bytes: await buildSharedLibrary(
      compilation,
      1,
      [...libraries, ...(language === "c++" ? [process.platform === "darwin" ? "c++" : "stdc++"] : [])],
      args,
    ),
    needs,
  };
}
