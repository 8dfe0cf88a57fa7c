// Compiles the modules of an engine again, for each build of a package, with what their variables hold now.
import { platformOf } from "../../toolchain/platforms.js";
import { canCross, ExportTable } from "../codegen/exports.js";
import { defineFrameCaller } from "../codegen/frames.js";
import { takeStructors } from "../codegen/loadable.js";
import { architectureOf } from "../codegen/targets.js";
import { withoutAliases } from "../ir/analysis/call-graph.js";
import { DataLayout } from "../ir/data-layout.js";
import { Function } from "../ir/function.js";
import type { GlobalValue, GlobalVariable } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { i1, voidType } from "../ir/standard-types.js";
import { FloatType, IntType, PointerType, StructType, VectorType, type ArrayType, type Type } from "../ir/types.js";
import { addImports, type SymbolValue } from "../runtime/imports.js";
import { arrayKindsFor, crossingOf } from "../runtime/ir-values.js";
import { isPublic } from "../runtime/linking.js";
import type { KeptModule } from "../runtime/packing.js";
import { poolEntryName } from "../runtime/pool-names.js";
import { openRunner } from "../runtime/pool.js";
import type { Form, StoredModule, Table } from "./runtime/format.js";
import type { Build } from "./targets.js";
import { refuseToPack, seal, type Made, type PackUnit } from "./unit.js";
import type { Values } from "./values.js";

export function formOf(type: Type, dataLayout: DataLayout): Form {
  if (type === voidType) return { kind: "void", size: 0, align: 1 };
  const layout = { size: dataLayout.sizeOf(type), align: dataLayout.alignOf(type) };
  if (type === i1) return { ...layout, kind: "boolean" };
  if (type instanceof IntType) return { ...layout, kind: "integer", bits: type.bits as number };
  if (type instanceof FloatType)
    return { ...layout, kind: "float", format: (type as FloatType).format, bits: type.bits };
  if (type instanceof PointerType) {
    const { pointee } = type as PointerType;
    return pointee === "string"
      ? { ...layout, kind: "string" }
      : { ...layout, kind: "pointer", arrays: arrayKindsFor(pointee) };
  }
  const parts = type.subtypes.map((each) => formOf(each, dataLayout));
  if (type instanceof StructType)
    return {
      ...layout,
      kind: "struct",
      fields: parts,
      offsets: parts.map((_, index) => dataLayout.offsetOf(type, index)),
    };
  const laneBits = type instanceof VectorType ? dataLayout.bitsOf(type.subtypes[0]) : 8 * parts[0].size;
  return { ...layout, kind: "list", element: parts[0], length: (type as ArrayType).length, laneBits };
}

const holdsPointers = (type: Type): boolean => type instanceof PointerType || type.subtypes.some(holdsPointers);

/** The function that a name stands for. */
export function functionIn(module: Module, name: string, path: string): Function {
  const alias = module.getValue(name) as GlobalValue;
  const fn = withoutAliases(alias);
  if (!(fn instanceof Function) || !fn.valueType.equals(alias.valueType))
    refuseToPack(path, "it is an ifunc, or an alias of another type");
  if ((fn as Function).functionType.variadic) refuseToPack(path, "it is variadic");
  return fn as Function;
}

/** One module of an engine. */
export class ModuleUnit implements PackUnit {
  readonly options: PackUnit["options"];
  /** The functions that JavaScript calls. */
  readonly wanted = new Set<string>();
  readonly place: number;
  /** The engine's modules, in order. */
  siblings: readonly ModuleUnit[] = [];

  constructor(
    readonly kept: KeptModule,
    private readonly values: Values,
    private readonly path: string,
    add: (unit: PackUnit) => number,
  ) {
    this.options = { fastMath: kept.settings.fastMath, optLevel: kept.settings.optLevel };
    this.place = add(this);
  }

  make(build: Build, place: number, layoutText: string): Made {
    this.checkTarget(build);
    const [module, dataLayout] = [this.kept.module.clone(), new DataLayout(layoutText)];
    this.copyState(module);
    const table = new ExportTable(module, dataLayout);
    const functions = [...this.wanted].map((name): [string, StoredModule["functions"][string]] => {
      const fn = functionIn(module, name, this.path);
      const [result, ...params] = [fn.returnType, ...fn.functionType.params].map((type) => formOf(type, dataLayout));
      const index = table.add(defineFrameCaller(fn, dataLayout));
      return [name, { index, paramNames: fn.params.map((param) => param.name), params, result }];
    });
    const { arrays, shared } = this.link(module, build);
    const tables = addImports(table, arrays).map(({ slot, value }): Table => {
      if (slot.words.length > 0)
        refuseToPack(this.path, "a variable of its engine starts with the address of one of the symbols");
      return [slot.cell, this.values.itemOf(value)];
    });
    const runner = openRunner(module);
    if (runner) Object.assign(runner, { name: poolEntryName, linkage: "external" });
    table.finish();
    const description: StoredModule = { tables, functions: Object.fromEntries(functions) };
    return { module: seal(module, build, place, shared), description: JSON.stringify(description) };
  }

  /** IR that names its target, as clang's does, has that machine's sizes and conventions built in. */
  private checkTarget({ triple, target }: Build): void {
    const own = this.kept.settings.target;
    if (own && (architectureOf(own) !== architectureOf(triple) || platformOf(own) !== platformOf(triple)))
      refuseToPack(
        this.path,
        `its module is for ${own}, and may be wrong on ${target}. Leave that out of the targets, or clear the module's target`,
      );
  }

  /** Constructors have run already, and what they did is in the variables. */
  private copyState(module: Module): void {
    const members = [...module.members];
    for (const [place, { now, atFirst }] of this.kept.variables) {
      if (Buffer.compare(now, atFirst) === 0) continue;
      const variable = members[place] as GlobalVariable;
      const type = variable.valueType;
      if (holdsPointers(type) || !canCross(type))
        refuseToPack(
          this.path,
          `the variable "${variable.name}" of its engine has changed, and may hold an address in this process`,
        );
      variable.setInitializer(
        type.const(crossingOf(type, this.kept.dataLayout).read(new DataView(now.buffer), 0) as never),
      );
    }
    for (const list of ["llvm.global_ctors", "llvm.global_dtors"]) takeStructors(module, list);
  }

  private defines(name: string): boolean {
    const global = this.kept.module.getValue(name);
    return global !== undefined && isPublic(global) && !this.kept.yielded.has(name);
  }

  /** The last module to define a name, or to be given it as a symbol. */
  private providerOf(name: string): ModuleUnit | undefined {
    return this.siblings.findLast((unit) => unit.defines(name) || Object.hasOwn(unit.kept.settings.symbols, name));
  }

  /** Names what the modules share so that each build links to its own, and finds the arrays among the symbols. */
  private link(module: Module, build: Build): { arrays: Record<string, SymbolValue>; shared: Set<GlobalValue> } {
    const [arrays, shared]: [Record<string, SymbolValue>, Set<GlobalValue>] = [{}, new Set()];
    for (const global of [...module.members]) {
      const { name, isDeclaration } = global;
      const provider = this.providerOf(name);
      if (!provider || global.isLocal) continue;
      const isDeclaredElsewhere = this.siblings.some(({ kept }) => kept.module.getValue(name)?.isDeclaration);
      if (provider.defines(name)) {
        if (!isDeclaration && (provider !== this || !isDeclaredElsewhere)) continue;
        global.name = `tsllvm.${build.name}.${provider.place}.${Buffer.from(name).toString("hex")}`;
        if (!isDeclaration) shared.add(global);
      } else if (isDeclaration) {
        const value = provider.kept.settings.symbols[name];
        if (ArrayBuffer.isView(value)) arrays[name] = value;
        // The linker names it if an exported function can reach it.
        else Object.assign(global, { name: `symbols.${name}`, linkage: "external" });
      }
    }
    return { arrays, shared };
  }
}
