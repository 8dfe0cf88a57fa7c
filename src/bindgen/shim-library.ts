// From the IR that clang made of a shim to a shared library.
import { ToolchainError } from "../../toolchain/errors.js";
import { dependOnAll } from "../../toolchain/link.js";
import { host } from "../../toolchain/platforms.js";
import type { RunLimits } from "../../toolchain/process.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import { symver } from "../headers/declaration-reader.js";
import { ownPrefix } from "../headers/input.js";
import { Function } from "../ir/function.js";
import { Instruction } from "../ir/instructions/instruction.js";
import type { Module } from "../ir/module.js";
import type { Value } from "../ir/value.js";
import { hostVariableMarkers } from "../runtime/host-variables.js";
import { isDefinitionName } from "./definition-names.js";

/** The symbols that every C or C++ program has. Those that start with `_Z` are mangled as the Itanium ABI says. */
const runtimeSymbols = [
  /^(llvm\.|__cxa_|__gxx_|__dynamic_cast|__dso_handle|_Unwind_)/,
  /^(__errno_location|malloc|free|strlen)$/,
  // What is in the namespace std, and the operators new and delete.
  /^(_ZNK?S[ta-z]|_ZSt|_Z[nd][wal])/,
  // The virtual tables and type descriptions of std's classes, of the ABI's own, and of built-in types.
  /^_ZT[ISV](St|N?St|N10__cxxabi|P?K?[a-z]$)/,
];

const isRuntimeSymbol = (name: string): boolean =>
  name.startsWith(ownPrefix) || runtimeSymbols.some((pattern) => pattern.test(name));

/**
 * Makes the shim's references weak, so that a symbol which the library lacks spoils only what uses it. Gives, for each
 * entry, the symbols that must be there before it is called.
 */
function weaken(module: Module): Needs {
  const needs: Needs = {};
  for (const global of module.members) {
    if (!global.isDeclaration || global.linkage === "extern_weak" || isRuntimeSymbol(global.name)) continue;
    Object.assign(global, { linkage: "extern_weak", visibility: "default", dsoLocal: false });
    // LLVM would add a suffix such as `@@8`, which the linker takes for a version.
    if (global instanceof Function && global.callingConvention === "x86_vectorcallcc")
      global.name = `\x01${global.name}`;
    const reached = new Set<Value>([global]);
    for (const value of reached) {
      if (value instanceof Function && isDefinitionName(value.name))
        (needs[value.name] ??= []).push(global.name.replace(/^\p{Cc}/u, ""));
      for (const user of value.users) reached.add(user instanceof Instruction ? (user.function as Function) : user);
    }
  }
  return needs;
}

/** For each entry of a shim, the symbols that it cannot do without. */
export type Needs = Record<string, string[]>;

/** Makes what clang compiled fit to be a shim. */
export function readyShim(module: Module, language: string): Needs {
  for (const global of module.members) {
    // C's `inline` promises a definition elsewhere, which a library often does not have.
    if (language === "c" && global.linkage === "available_externally") global.linkage = "internal";
    if ((language === "c" || global.name.startsWith(ownPrefix)) && !global.isLocal) global.visibility = "default";
  }
  return weaken(module);
}

/** C++ needs its standard library besides. */
export function withRuntime(libraries: readonly string[], language: string): readonly string[] {
  if (language !== "c++") return libraries;
  if (host.cppLibrary) return [...libraries, host.cppLibrary];
  throw new ToolchainError(
    "missing-library",
    `C++ cannot be bound on ${host.title}, where its library cannot be linked`,
  );
}

export interface ShimLinking extends RunLimits {
  language: string;
  libraries: readonly string[];
  linkerArguments?: readonly string[];
  /** The libraries' symbols, and those that the header defines, are to be looked up through it. */
  isForLookUp: boolean;
}

/** Links a shim that is ready, and corrects `needs` by what the linker found. */
export async function linkShim(
  module: Module,
  needs: Needs,
  { language, libraries, linkerArguments = [], isForLookUp, ...limits }: ShimLinking,
): Promise<Uint8Array> {
  const all = withRuntime(libraries, language);
  const versions = new Map(
    [...module.assembly.join("\n").matchAll(symver)].map(([, plain, versioned]) => [plain, versioned]),
  );
  const absent = new Set<string>();
  for (;;) {
    try {
      const compilation = await startCompilation(module, { ...limits, math: "libm" });
      const bytes = await buildSharedLibrary(
        compilation,
        1,
        all,
        [...(isForLookUp ? dependOnAll : []), ...linkerArguments],
        hostVariableMarkers(module),
      );
      // A version that the linker found is there, though a look-up by name may not find it.
      const isUnsure = (name: string): boolean => !versions.has(name) || absent.has(name);
      for (const [entry, names] of Object.entries(needs))
        needs[entry] = names.filter(isUnsure).map((name) => versions.get(name) ?? name);
      return bytes;
    } catch (error) {
      // The linker refuses even a weak reference to a version that no library has.
      const said = error instanceof ToolchainError ? error.stderr.split(/[^\w.$@]+/) : [];
      const culprit = [...versions].find(([plain, versioned]) => !absent.has(plain) && said.includes(versioned))?.[0];
      if (culprit === undefined) throw error;
      absent.add(culprit);
      module.assembly = module.assembly.map((line) =>
        line.replace(symver, (whole, plain) => (plain === culprit ? "" : whole)),
      );
    }
  }
}
