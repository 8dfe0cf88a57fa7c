// A piece is a library that holds some entries of a shim. The pieces of one import are compiled apart, so each has its own
// copy of every variable that the header defines. They must agree on one, so all uses go through slots, and the loader
// points those at the copy that it met first. A piece is then the same bytes whatever was loaded before it.
import { ExportTable } from "../../codegen/exports.js";
import { defaultPriority, takeStructors } from "../../codegen/loadable.js";
import { addCell, redirectToSlots, type Redirection, type Slot } from "../../codegen/slots.js";
import { ownPrefix } from "../../headers/input.js";
import { ConstantKeyword, type Constant } from "../../ir/constants.js";
import { DataLayout } from "../../ir/data-layout.js";
import { Function } from "../../ir/function.js";
import { GlobalVariable, type GlobalValue } from "../../ir/globals.js";
import type { Module } from "../../ir/module.js";
import { linkShim, readyShim, type Needs, type ShimLinking } from "../shim-library.js";

export interface SharedVariable {
  name: string;
  /** The place of this piece's own copy in the table. */
  own: number;
  slot: Slot;
  /** A library that was built from the same header may have a copy too. */
  mayBeInLibrary: boolean;
}

/** It is JSON, so that it can be cached. Each number is a place in the piece's table of addresses. */
export interface Piece {
  /** In base64. */
  library: string;
  entries: string[];
  needs: Needs;
  variables: SharedVariable[];
  /** Entries of other pieces that this one calls. */
  imports: { name: string; slot: Slot }[];
  /** One that has a guard may run again. The others are the same in every piece, and must run once. */
  constructors: { index: number; hasGuard: boolean }[];
  destructors: number[];
  tableLength: number;
}

/** Virtual tables and descriptions of types are as good in two copies, and so is whatever has no name in the source. */
const isShared = ({ name, isDeclaration, linkage, unnamedAddr }: GlobalVariable): boolean =>
  !isDeclaration &&
  !["private", "appending", "available_externally"].includes(linkage) &&
  unnamedAddr === undefined &&
  !name.startsWith(ownPrefix) &&
  !/^($|\.|_ZT[VISCT]|__dso_handle)/.test(name);

/** clang tells two static variables of one name apart by a number, which depends on what else is in the module. */
function stableNames(variables: readonly GlobalVariable[]): string[] {
  const counts = new Map<string, number>();
  return variables.map(({ name }) => {
    const stem = name.replace(/\.\d+$/, "");
    const earlier = counts.get(stem) ?? 0;
    counts.set(stem, earlier + 1);
    return earlier === 0 ? stem : `${stem}.${earlier}`;
  });
}

/** Gives all uses of a variable to a declaration, which is then to be reached through a slot. */
function detach(variable: GlobalVariable): Redirection {
  const module = variable.placed();
  const declared = module.addGlobal("tsllvm.shared", variable.valueType);
  variable.replaceAllUsesWith(declared);
  return { declared, cell: addCell(module), isLocated: variable.threadLocal !== undefined };
}

function takeConstructors(module: Module): { fn: Constant; hasGuard: boolean }[] {
  const listed = module.getGlobal("llvm.global_ctors")?.initializer?.operands ?? [];
  const guarded = new Set(
    listed
      .map((entry) => (entry as Constant).operands)
      .flatMap(([, fn, key]) => (key instanceof ConstantKeyword ? [] : [fn])),
  );
  return takeStructors(module, "llvm.global_ctors").map(({ fn, priority }) => ({
    fn,
    hasGuard: guarded.has(fn) && priority === defaultPriority,
  }));
}

const isEntry = ({ name, isLocal, isDeclaration }: GlobalValue): boolean =>
  name.startsWith(ownPrefix) && !isLocal && !isDeclaration;

/** Lets LLVM remove what the entries do not use. */
function hideAllButEntries(module: Module): void {
  for (const global of module.members) {
    if (global.isDeclaration || isEntry(global) || ["appending", "available_externally"].includes(global.linkage))
      continue;
    Object.assign(global, { linkage: "internal", visibility: "default" });
    if (global instanceof Function || global instanceof GlobalVariable) global.comdat = undefined;
  }
}

export async function makePiece(module: Module, linking: ShimLinking): Promise<Piece> {
  for (const name of ["llvm.used", "llvm.compiler.used"]) module.getGlobal(name)?.erase();
  // It tells the C library whose destructors to run when a library is unloaded, which no piece ever is.
  const handle = module.getGlobal("__dso_handle");
  if (handle?.isDeclaration) Object.assign(handle.setInitializer(0), { linkage: "internal", visibility: "default" });
  const imported = [...module.members].filter(({ name, isDeclaration }) => isDeclaration && name.startsWith(ownPrefix));
  const needs = readyShim(module, linking.language);
  const entries = [...module.members].filter(isEntry).map(({ name }) => name);
  const table = new ExportTable(module, new DataLayout(module.dataLayout));
  const constructors = takeConstructors(module).map(({ fn, hasGuard }) => ({ index: table.add(fn), hasGuard }));
  const destructors = takeStructors(module, "llvm.global_dtors").map(({ fn }) => table.add(fn));

  const shared = module.globals.filter(isShared);
  const names = stableNames(shared);
  const areInLibrary = shared.map(
    ({ name, linkage, threadLocal }) =>
      (linkage === "linkonce_odr" || linkage === "weak_odr") && name.startsWith("_Z") && !threadLocal,
  );
  const importNames = imported.map(({ name }) => name);
  const redirections = [...shared.map(detach), ...imported.map((declared) => ({ declared, cell: addCell(module) }))];
  const slots = redirectToSlots(table, redirections);
  const variables = shared.map((variable, index) => ({
    name: names[index],
    own: table.addGlobal(variable),
    slot: slots[index],
    mayBeInLibrary: areInLibrary[index],
  }));
  if (!linking.isForLookUp) hideAllButEntries(module);
  table.finish();
  return {
    library: Buffer.from(await linkShim(module, needs, linking)).toString("base64"),
    entries,
    needs,
    variables,
    imports: importNames.map((name, index) => ({ name, slot: slots[shared.length + index] })),
    constructors,
    destructors,
    tableLength: table.entries.length,
  };
}
