// Finds what each export of a module is, and the units of machine code that it needs.
import { types } from "node:util";
import { versionsOf } from "../compiler/compile.js";
import { recipes } from "../compiler/recipes.js";
import { vectorizedLoops } from "../compiler/vectorize.js";
import { describe } from "../ir/errors.js";
import { isIdentifier } from "../runtime/conversions.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { keptFunctions, type KeptModule } from "../runtime/packing.js";
import { isObject } from "../testing/data.js";
import { FunctionPacker } from "./compiled.js";
import { ClassInterfaces, compiledType, constantType, engineType, vectorizedType } from "./declarations.js";
import { formOf, functionIn, ModuleUnit } from "./engines.js";
import { PlanWriter } from "./plans.js";
import type { Item, Node } from "./runtime/format.js";
import type { Build } from "./targets.js";
import { refuseToPack, type PackUnit } from "./unit.js";
import { isClass, Values } from "./values.js";

const allowed =
  "A package can export results of compileFunction, jit and vectorize, an engine's functions, and plain constants";

const ordinaryCode =
  "Keep classes and ordinary functions in files of their own beside the packed folder, and export both from your " +
  'package\'s entry point, as "Ordinary JavaScript beside it" in docs/packing.md shows';

function whyNotFunction(fn: object): string {
  if (versionsOf.has(fn)) return "it is a GPU kernel";
  if (nativeCodeOf(fn)) return "it is a C routine, or a function of a library that was loaded without its IR";
  if ("dispose" in fn || "async" in fn)
    return "it seems to be from another copy of tsllvm than the one that is packing";
  return `it is ${isClass(fn) ? "a class" : "a function that has not been compiled"}. ${ordinaryCode}`;
}

/** Checks that a value is plain data, and gives the path of each compiled function in it. */
function findFunctions(exports: Readonly<Record<string, unknown>>): Map<object, string> {
  const paths = new Map<object, string>();
  const note = (value: unknown, path: string): unknown =>
    isObject(value) && !paths.has(value) && paths.set(value, path);
  for (const [name, value] of Object.entries(exports)) note(value, name);
  for (const [value, path] of paths) {
    const refuse = (reason: string): never => refuseToPack(`the export ${path}`, `${reason}. ${allowed}`);
    if (typeof value === "function") {
      if (!recipes.has(value) && !keptFunctions.has(value)) refuse(whyNotFunction(value));
      continue;
    }
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) continue;
    if (types.isProxy(value)) refuse("it is a proxy");
    if (![Object.prototype, Array.prototype, null].includes(Object.getPrototypeOf(value) as null))
      refuse(`it is ${describe(value)}`);
    for (const key of Reflect.ownKeys(value)) {
      const property = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
      if (!("value" in property)) refuse(`its property ${String(key)} is a getter`);
      note(property.value, typeof key === "string" && isIdentifier(key) ? `${path}.${key}` : `${path}[${String(key)}]`);
    }
  }
  return new Map([...paths].filter(([value]) => typeof value === "function"));
}

export class Exports {
  readonly units: PackUnit[] = [];
  readonly values = new Values();
  readonly items = new Map<string, Item>();
  /** In TypeScript. */
  readonly types = new Map<string, string>();
  readonly interfaces: ClassInterfaces;
  private readonly packer: FunctionPacker;
  private readonly modules = new Map<KeptModule, ModuleUnit>();

  constructor(exports: Readonly<Record<string, unknown>>, first: Build) {
    const { values } = this;
    this.packer = new FunctionPacker(new PlanWriter(values), this.add, first);
    this.interfaces = new ClassInterfaces(Object.keys(exports));
    const functions = findFunctions(exports);
    // One may be an argument of another, which asks whether it is exported.
    for (const fn of functions.keys()) values.special.set(fn, { kind: "object" });
    for (const [name, value] of Object.entries(exports)) values.wantWhole(value, `the export ${name}`);
    const functionTypes = new Map<unknown, string>();
    for (const [fn, path] of functions) {
      const [node, type] = this.packFunction(fn, `the export ${path}`);
      values.special.set(fn, node);
      functionTypes.set(fn, type);
    }
    for (const [name, value] of Object.entries(exports)) {
      this.items.set(name, values.itemOf(value));
      this.types.set(name, constantType(value, functionTypes));
    }
  }

  private readonly add = (unit: PackUnit): number => this.units.push(unit) - 1;

  private packFunction(value: object, path: string): [Node, type: string] {
    const [loops, versions] = [vectorizedLoops.get(value), versionsOf.get(value)];
    if (loops) {
      const { signature } = loops;
      return [{ kind: "vectorized", signature, loops: this.packer.packLoops(loops, path) }, vectorizedType(signature)];
    }
    if (!versions) return this.packEngineFunction(value, path);
    const [{ fn, plans }, hasAsync] = [this.packer.pack(versions, path), "async" in value];
    return [{ kind: "compiled", fn, hasAsync }, compiledType(plans, fn, this.interfaces.nameFor, hasAsync)];
  }

  private packEngineFunction(value: object, path: string): [Node, type: string] {
    const { kept, name } = keptFunctions.get(value) as { kept: KeptModule; name: string };
    if (!this.modules.has(kept)) {
      const siblings = kept.engine.map((each) => new ModuleUnit(each, this.values, path, this.add));
      for (const unit of siblings) this.modules.set(unit.kept, Object.assign(unit, { siblings }));
    }
    const unit = this.modules.get(kept) as ModuleUnit;
    unit.wanted.add(name);
    const { returnType, params } = functionIn(kept.module, name, path);
    const forms = params.map(({ type }) => formOf(type, kept.dataLayout));
    return [
      { kind: "engine", unit: unit.place, name, units: unit.siblings.map(({ place }) => place) },
      engineType(
        forms,
        params.map((param) => param.name),
        formOf(returnType, kept.dataLayout),
      ),
    ];
  }
}
