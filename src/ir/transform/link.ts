// Links one module into another. It first chooses, for each global, between ours and theirs, and only then copies.
import { ConstantAggregate } from "../constants.js";
import { fail } from "../errors.js";
import { Function } from "../function.js";
import { GlobalAlias, GlobalVariable, copyProperties, variableProperties, type GlobalValue } from "../globals.js";
import { moduleFlagsName } from "../module-flags.js";
import type { Module } from "../module.js";
import { labelOf } from "../place.js";
import { arrayType, pointerTo } from "../standard-types.js";
import { FunctionType, StructType, type ArrayType, type Type } from "../types.js";
import type { Value } from "../value.js";
import { Copier } from "./copier.js";
import { mergeFlags } from "./merge-flags.js";

type Choice = "add" | "keep" | "replace" | "append";

/** Of two globals with one name, the stronger wins. */
const strengths = { declaration: 0, availableElsewhere: 1, discardable: 2, weak: 3, strong: 4 };

function strength({ isDeclaration, linkage }: GlobalValue): number {
  if (isDeclaration) return strengths.declaration;
  if (linkage === "available_externally") return strengths.availableElsewhere;
  if (linkage === "linkonce" || linkage === "linkonce_odr") return strengths.discardable;
  return linkage === "external" ? strengths.strong : strengths.weak;
}

/** A type with its named structs written out, since each module has its own. */
function structure(type: Type): string {
  return type instanceof StructType && type.name !== undefined
    ? `%${type.spellBody(structure)}`
    : type.spell(structure);
}

/** C's `int f();` says nothing of the parameters. */
function isUnprototyped({ isDeclaration, valueType: type }: GlobalValue): boolean {
  return isDeclaration && type instanceof FunctionType && type.variadic && type.params.length === 0;
}

function choose(ours: GlobalValue | undefined, theirs: GlobalValue): Choice {
  if (!ours || ours.isLocal || theirs.isLocal) return "add";
  const conflict = (reason: string): never => fail("name-conflict", `cannot link: ${labelOf(theirs)} ${reason}`);
  if (ours.linkage === "appending" && theirs.linkage === "appending") {
    const isSame = structure(ours.valueType.subtypes[0]) === structure(theirs.valueType.subtypes[0]);
    return isSame ? "append" : conflict("has other elements in each module");
  }
  const isCode =
    [ours, theirs].some((each) => each.valueType instanceof FunctionType) && ![ours, theirs].some(isUnprototyped);
  if (!ours.type.equals(theirs.type) || (isCode && structure(ours.valueType) !== structure(theirs.valueType))) {
    conflict(`is ${ours.valueType} in one module and ${theirs.valueType} in the other`);
  }
  if (strength(ours) === strengths.strong && strength(theirs) === strengths.strong)
    conflict("is defined in both modules");
  return strength(theirs) > strength(ours) ? "replace" : "keep";
}

/** The global that stands for `theirs` in `module`. Our object is kept where it can be, because the caller may hold it. */
function placeFor(module: Module, ours: GlobalValue | undefined, theirs: GlobalValue, choice: Choice): GlobalValue {
  if (!ours || choice === "add") {
    if (ours && !theirs.isLocal) ours.name = module.symbols.freeName(ours.name);
    return module.insert(Copier.shell(theirs), theirs.name);
  }
  if (choice === "keep") return ours;
  if (choice === "append") return module.insert(Copier.shell(theirs), "");
  if (ours instanceof Function) ours.deleteBody();
  if (
    !(ours instanceof GlobalAlias) &&
    ours.constructor === theirs.constructor &&
    ours.valueType.equals(theirs.valueType)
  )
    return ours;
  return replaceGlobal(ours, Copier.shell(theirs));
}

function replaceGlobal<G extends GlobalValue>(old: GlobalValue, replacement: G): G {
  const module = old.placed();
  old.replaceAllUsesWith(module.insert(replacement, ""));
  old.erase();
  replacement.name = old.name;
  return replacement;
}

function append(ours: GlobalVariable, theirs: GlobalVariable): void {
  const elementsOf = ({ initializer, valueType }: GlobalVariable): readonly Value[] =>
    initializer instanceof ConstantAggregate
      ? initializer.elements
      : Array<Value>((valueType as ArrayType).length).fill(valueType.subtypes[0].zero());
  const elements = [...elementsOf(ours), ...elementsOf(theirs)];
  const type = arrayType(ours.valueType.subtypes[0], elements.length);
  const whole = new GlobalVariable(type, pointerTo(type, { addressSpace: ours.type.addressSpace }));
  copyProperties(whole, ours, variableProperties);
  whole.operandList.push(new ConstantAggregate(type, elements));
  theirs.replaceAllUsesWith(replaceGlobal(ours, whole));
  theirs.erase();
}

function checkSameTarget(module: Module, other: Module): void {
  // The layout of one target differs a little between versions of LLVM, so it counts only where there is no target.
  const key = module.target && other.target ? "target" : "dataLayout";
  if (module[key] && other[key] && module[key] !== other[key])
    fail("name-conflict", `cannot link: the ${key} is "${module[key]}" in one module and "${other[key]}" in the other`);
}

export function linkInto(module: Module, other: Module): void {
  if (other === module) fail("invalid-argument", "cannot link a module into itself");
  checkSameTarget(module, other);
  // Everything that can fail is tried before anything changes.
  const plan = [...other.members].map((theirs) => {
    const ours = module.getValue(theirs.name);
    return { ours, theirs, choice: choose(ours, theirs) };
  });
  const ourFlags = module.namedMetadata.get(moduleFlagsName) ?? [];
  mergeFlags(ourFlags, other.namedMetadata.get(moduleFlagsName) ?? []);

  module.target ??= other.target;
  module.dataLayout ??= other.dataLayout;
  module.assembly.push(...other.assembly);
  const copier = new Copier(module);
  // Names that others can see go first, so that no local's suffix takes one.
  for (const { ours, theirs, choice } of plan.toSorted((a, b) => Number(a.theirs.isLocal) - Number(b.theirs.isLocal))) {
    const place = placeFor(module, ours, theirs, choice);
    copier.copies.set(theirs, place);
    if (choice !== "keep") copier.global(theirs, place);
  }
  const copied = [...other.namedMetadata].map(
    ([name, nodes]) => [name, nodes.map((node) => copier.value(node))] as const,
  );
  copier.finish();
  for (const [name, nodes] of copied) {
    module.namedMetadata.set(
      name,
      name === moduleFlagsName ? mergeFlags(ourFlags, nodes) : [...(module.namedMetadata.get(name) ?? []), ...nodes],
    );
  }
  for (const { ours, theirs, choice } of plan) {
    if (choice === "append") append(ours as GlobalVariable, copier.value(theirs) as GlobalVariable);
  }
}
