// Changes that a module needs to work as a library which is loaded while a program runs. A "structor" is LLVM's word for a
// constructor or a destructor of the whole module.
import { host } from "../../toolchain/platforms.js";
import { ConstantKeyword, type Constant, type ConstantInt } from "../ir/constants.js";
import { GlobalVariable } from "../ir/globals.js";
import { MetadataString } from "../ir/metadata.js";
import { moduleFlagsName } from "../ir/module-flags.js";
import type { Module } from "../ir/module.js";
import { arrayType, ptr } from "../ir/standard-types.js";
import { keep } from "./keep.js";

export interface Structor {
  priority: number;
  fn: Constant;
}

/** Removes `llvm.global_ctors` or `llvm.global_dtors`, and gives its functions, the lowest priority first. */
export function takeStructors(module: Module, listName: string): Structor[] {
  const list = module.getGlobal(listName);
  const entries = (list?.initializer?.operands ?? []).map(
    (entry) => (entry as Constant).operands as [ConstantInt?, Constant?],
  );
  list?.erase();
  return entries
    .flatMap(([priority, fn]) =>
      fn && !(fn instanceof ConstantKeyword) ? [{ priority: Number(priority?.value ?? 0), fn }] : [],
    )
    .sort((a, b) => a.priority - b.priority);
}

export const defaultPriority = 65535;
export const finalizerName = "tsllvm.finalize";

/** Through its C API, LLVM puts these in `.ctors` and `.dtors`, which some linkers never run. */
function placeStructors(module: Module, listName: string, section: string): void {
  const structors = takeStructors(module, listName);
  for (const priority of new Set(structors.map((each) => each.priority))) {
    const functions = structors.filter((each) => each.priority === priority).map(({ fn }) => fn);
    const array = module.addGlobal(`tsllvm${section}`, arrayType(ptr, functions.length).const(functions), {
      linkage: "internal",
      section: priority === defaultPriority ? section : `${section}.${priority}`,
      align: 8,
    });
    keep(module, [array]);
  }
}

/** The other models need room that is set aside when a program starts. This one means the same, and works anywhere. */
export function relaxThreadLocals(module: Module): void {
  for (const global of module.members) {
    if (global.threadLocal === "localexec" || global.threadLocal === "initialexec")
      global.threadLocal = "generaldynamic";
  }
  // clang sets this flag unless it is given -fPIC, and LLVM then picks those models by itself.
  const flags = module.namedMetadata.get(moduleFlagsName) ?? [];
  const others = flags.filter(({ elements: [, key] }) => !(key instanceof MetadataString && key.text === "PIE Level"));
  if (others.length < flags.length) module.namedMetadata.set(moduleFlagsName, others);
}

/** Another DLL's variable is reached only through its import. The engine runs destructors itself there. */
function fitForDll(module: Module): void {
  for (const global of module.members)
    if (global instanceof GlobalVariable && global.isDeclaration)
      Object.assign(global, { dsoLocal: false, dllStorage: "dllimport" });
  if (module.getFunction(finalizerName)) takeStructors(module, "llvm.global_dtors");
}

/** Readies a module to be a library that this process loads. */
export function fitForLoading(module: Module): void {
  relaxThreadLocals(module);
  // Debuggers and profilers find a function's caller by these tables.
  for (const fn of module.functions)
    if (!fn.isDeclaration && !fn.attributes.has("uwtable")) fn.attributes.add("uwtable");
  if (host.objectFormat === "coff") fitForDll(module);
  if (host.objectFormat !== "elf") return;
  placeStructors(module, "llvm.global_ctors", ".init_array");
  placeStructors(module, "llvm.global_dtors", ".fini_array");
}
