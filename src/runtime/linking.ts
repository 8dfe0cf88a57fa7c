// Joins one module to those that an engine has: before compiling, it settles what each name means and refuses conflicts,
// and after loading, it fills the slots and publishes the module's definitions.
import type { ExportTable } from "../codegen/exports.js";
import { takeStructors } from "../codegen/loadable.js";
import { addCell, redirectToSlots, type Redirection, type Slot } from "../codegen/slots.js";
import { formOf, mismatchOf, type SymbolForm } from "../codegen/symbol-form.js";
import { CallGraph, withoutAliases } from "../ir/analysis/call-graph.js";
import { postorder } from "../ir/analysis/dominators.js";
import { chunksOf, isRunner } from "../ir/builder/parallel.js";
import { badArgument, fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import { GlobalAlias, GlobalVariable, type GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { CaughtTypes } from "./caught-types.js";
import { writeCell } from "./foreign-memory.js";
import { LoadedSlot, addressOfSupply, declarationFor, supply, type Supply, type SymbolValue } from "./imports.js";
import type { Library } from "./library.js";
import { defineMissing, missingHandler } from "./missing-calls.js";
import type { Definition, Meaning, Namespace } from "./namespace.js";
import { nativeCodeOf } from "./native-code.js";
import { Reference, addressOf } from "./reference.js";

export interface LinkRequest {
  readonly symbols: Readonly<Record<string, SymbolValue>>;
  readonly later: readonly string[];
  readonly replace: boolean;
}

/** Whether other modules can refer to it. */
export const isPublic = (global: GlobalValue): boolean =>
  !global.isDeclaration &&
  !global.isLocal &&
  global.name !== "" &&
  global.linkage !== "appending" &&
  global.linkage !== "available_externally" &&
  global.type.addressSpace === 0 &&
  !isRunner(global);

function toDeclaration(global: Function | GlobalVariable): void {
  if (global instanceof Function) global.deleteBody();
  else global.setInitializer(undefined);
  Object.assign(global, { linkage: "external", comdat: undefined });
}

/** Lets weak definitions give way to those that the engine has, as a linker does. Gives the ones that did. */
export function yieldToEngine(module: Module, namespace: Namespace, replace: boolean): Set<GlobalValue> {
  const yielded = new Set<GlobalValue>();
  for (const global of module.members) {
    const { linkage } = global;
    const origin = namespace.get(global.name)?.origin;
    // By C++'s one-definition rule, all definitions of such a name are the same.
    const isOdr = linkage === "weak_odr" || linkage === "linkonce_odr";
    const isCopy = isOdr || linkage === "available_externally" || linkage === "common";
    const isWeak = linkage === "weak" || linkage === "linkonce";
    if (!origin || origin === "later" || !(isCopy || (isWeak && !replace))) continue;
    yielded.add(global);
    // A copy of code or of a constant is as good as the first, and can be inlined.
    const isHarmless = isOdr && !(global instanceof GlobalVariable && !global.constant);
    if (isHarmless || global instanceof GlobalAlias || global.users.some((user) => user instanceof GlobalAlias))
      continue;
    toDeclaration(global as Function | GlobalVariable);
  }
  return yielded;
}

/** A caller in another module may not have been told to widen narrow arguments. */
function distrustExtension(global: GlobalValue): void {
  const fn = withoutAliases(global);
  if (!(fn instanceof Function)) return;
  for (const { attributes } of (fn as Function).params)
    for (const name of ["signext", "zeroext"]) attributes.delete(name);
}

/** A name that the module gives a meaning, with how to find its address once the module is loaded. */
interface Addition {
  meaning: Meaning;
  locate(library: Library, addresses: readonly bigint[]): bigint;
}

export class Linking {
  private readonly added = new Map<string, Addition>();
  private readonly imports: { name: string; form: SymbolForm; slot: Slot }[];
  private readonly loopCallees: string[];
  /** The places in the export table of the constructors, which the engine must call once the slots are filled. */
  readonly constructors: number[];
  readonly caughtTypes = new CaughtTypes();

  /** `exported` are the module's public definitions, with their places in the table. `pool` replaces its serial runner. */
  constructor(
    private readonly namespace: Namespace,
    private readonly table: ExportTable,
    private readonly request: LinkRequest,
    exported: ReadonlyMap<GlobalValue, number>,
    pool: { runner: Function; address: bigint } | undefined,
  ) {
    const { module, dataLayout } = table;
    const cells = new Map<GlobalValue, GlobalVariable>();
    const cellFor = (declared: GlobalValue): GlobalVariable => {
      if (!cells.has(declared)) cells.set(declared, addCell(module));
      return cells.get(declared) as GlobalVariable;
    };
    const symbols = { ...request.symbols, ...(pool && { [pool.runner.name]: pool.address }) };
    for (const [name, value] of Object.entries(symbols)) this.addSupplied(name, value);
    for (const name of request.later) this.addPromised(name, cellFor);

    const declarations = [...module.members].filter(
      (global) =>
        global.isDeclaration && (this.added.has(global.name) || (global.isUsed && namespace.get(global.name))),
    );
    const redirections = declarations.map((declared) => this.redirect(declared, cellFor(declared)));
    const callees = importsReached(module, declarations);
    for (const [global, index] of exported) this.addDefined(global, index, callees.get(withoutAliases(global)));
    this.loopCallees = pool ? chunksOf(pool.runner).flatMap((chunk) => callees.get(chunk) ?? []) : [];
    namespace.checkLoops(this.loopCallees, new Map([...this.added].map(([name, { meaning }]) => [name, meaning])));

    for (const declared of declarations) this.bindCaught(declared);
    const imports = declarations.map((declared) => ({ name: declared.name, form: formOf(declared, dataLayout) }));
    this.imports = redirectToSlots(table, redirections).map((slot, index) => ({ ...imports[index], slot }));
    // The loader would run the constructors before the slots are filled.
    const constructors = imports.length > 0 ? takeStructors(module, "llvm.global_ctors") : [];
    this.constructors = constructors.map(({ fn }) => table.add(fn));
  }

  /** Whether the engine may lack some function once this module is in. */
  get mayBeIncomplete(): boolean {
    return this.namespace.isIncomplete || [...this.added.values()].some(({ meaning }) => meaning.origin === "later");
  }

  get callsJavaScript(): boolean {
    return [...this.added.values()].some(({ meaning }) => meaning.callsJavaScript);
  }

  private redirectsEarlier(name: string): boolean {
    return this.request.replace || this.namespace.get(name)?.origin === "later";
  }

  private add(name: string, addition: Addition): void {
    const old = this.namespace.get(name);
    // Each module may have symbols of its own.
    const shadows = old?.origin === "symbols" && addition.meaning.origin === "symbols";
    if (this.redirectsEarlier(name)) this.namespace.checkRedefinition(name, addition.meaning);
    else if (old && !shadows) {
      const source = old.origin === "symbols" ? "symbols" : "an earlier module";
      fail("name-conflict", `the engine already has "${name}", from ${source}; replace: true lets the new one win`);
    }
    this.added.set(name, addition);
  }

  private addSupplied(name: string, value: SymbolValue): void {
    const { table } = this;
    const declared = declarationFor(table, `symbols.${name}`, name);
    if (this.namespace.get(name)?.value === value) return;
    const supplied: Supply = supply(table, declared, value);
    const callsJavaScript =
      typeof value === "function" && (supplied.shape ? true : nativeCodeOf(value)?.callsJavaScript);
    this.add(name, {
      meaning: {
        origin: "symbols",
        form: formOfValue(value, declared, table),
        value,
        callsJavaScript: callsJavaScript === true,
      },
      locate: (library, addresses) => addressOfSupply(library, supplied, addresses, table.dataLayout),
    });
  }

  private addPromised(name: string, cellFor: (declared: GlobalValue) => GlobalVariable): void {
    const { table } = this;
    const declared = declarationFor(table, `"${name}" in later`, name);
    if (!(declared instanceof Function))
      throw badArgument(new TypeError(`later takes functions, and "${name}" is a variable`));
    if (Object.hasOwn(this.request.symbols, name)) throw new TypeError(`"${name}" is in both symbols and later`);
    if (this.namespace.get(name) || this.added.has(name)) return;
    const handlerCell = addCell(table.module);
    const code = table.add(defineMissing(declared as Function, cellFor(declared), handlerCell));
    const handler = table.add(handlerCell);
    const locate: Addition["locate"] = (_, addresses) => {
      writeCell(addresses[handler], missingHandler());
      return addresses[code];
    };
    this.add(name, { meaning: { origin: "later", form: formOf(declared, table.dataLayout) }, locate });
  }

  private addDefined(global: GlobalValue, index: number, callees: string[] | undefined): void {
    const meaning: Meaning = { origin: "module", form: formOf(global, this.table.dataLayout), callees };
    this.add(global.name, { meaning, locate: (_, addresses) => addresses[index] });
    distrustExtension(global);
  }

  private redirect(declared: GlobalValue, cell: GlobalVariable): Redirection {
    const { name } = declared;
    if (this.added.has(name)) return { declared, cell };
    const { form, origin } = this.namespace.get(name) as Definition;
    const mismatch = form && mismatchOf(formOf(declared, this.table.dataLayout), form);
    if (mismatch) {
      const source = { module: "by an earlier module", symbols: "by symbols", later: "in an earlier promise" }[origin];
      fail("type-mismatch", `"${name}" is declared here ${mismatch} ${source}`);
    }
    return { declared, cell, isLocated: form?.kind === "variable" && form.isThreadLocal };
  }

  private bindCaught(declared: GlobalValue): void {
    const { name } = declared;
    const value = this.added.get(name)?.meaning.value;
    if (!this.added.has(name)) this.caughtTypes.bind(declared, () => (this.namespace.get(name) as Definition).address);
    else if (typeof value === "bigint") this.caughtTypes.bind(declared, () => value);
    else if (typeof value === "object") this.caughtTypes.bind(declared, () => addressOf(value));
  }

  /** Links the module, which has been loaded. If `start` throws, the engine's names go back to what they were. */
  finish(library: Library, addresses: readonly bigint[], start: () => void): void {
    const { namespace } = this;
    const definitions = new Map<string, Definition>();
    for (const [name, { meaning, locate }] of this.added)
      definitions.set(name, { ...meaning, address: locate(library, addresses) });
    const siblings = new Map([...definitions].filter(([, { origin }]) => origin === "module"));
    const importers = this.imports.map(({ name, form, slot }) => {
      const loaded = new LoadedSlot(slot, addresses);
      loaded.point((definitions.get(name) ?? (namespace.get(name) as Definition)).address);
      return [name, { form, slot: loaded, siblings }] as const;
    });
    const undoings = [...definitions].map(([name, each]) => namespace.define(name, each, this.redirectsEarlier(name)));
    try {
      start();
    } catch (error) {
      for (const undo of undoings) undo();
      throw error;
    }
    for (const [name, importer] of importers) namespace.addImporter(name, importer);
    namespace.noteLoops(this.loopCallees);
  }
}

function formOfValue(value: SymbolValue, declared: GlobalValue, { dataLayout }: ExportTable): SymbolForm | undefined {
  if (typeof value === "function" && !(value instanceof Reference)) return formOf(declared, dataLayout);
  return ArrayBuffer.isView(value) ? { kind: "variable", size: value.byteLength, isThreadLocal: false } : undefined;
}

/** For each function, the names of those `declarations` that it can lead to. */
function importsReached(module: Module, declarations: readonly GlobalValue[]): Map<unknown, string[]> {
  const reached = new Map<unknown, string[]>();
  const functions = declarations.filter((each) => each instanceof Function) as Function[];
  if (functions.length === 0) return reached;
  const graph = new CallGraph(module);
  for (const declared of functions) {
    for (const caller of postorder(declared, (each) => graph.callers(each))) {
      if (!reached.has(caller)) reached.set(caller, []);
      reached.get(caller)?.push(declared.name);
    }
  }
  return reached;
}
