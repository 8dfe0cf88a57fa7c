import { ConstantAggregate, ConstantInt } from "../constants.js";
import { fail } from "../errors.js";
import { Function } from "../function.js";
import { GlobalAlias, GlobalVariable, copyProperties, variableProperties, type GlobalValue } from "../globals.js";
import { MetadataNode, MetadataValue, metadataTuple, type MetadataInput, type MetadataItem } from "../metadata.js";
import type { Module } from "../module.js";
import { labelOf } from "../place.js";
import { arrayType, pointerTo } from "../standard-types.js";
import { FunctionType, type ArrayType, type Type } from "../types.js";
import { Value } from "../value.js";
import { Copier } from "./copier.js";

type Choice = "add" | "keep" | "replace" | "append";

/** The stronger definition wins. */
function strength({ isDeclaration, linkage }: GlobalValue): number {
  if (isDeclaration) return 0;
  return linkage === "available_externally" ? 1 : linkage.startsWith("linkonce") ? 2 : linkage === "external" ? 4 : 3;
}

/** A type with its named structs written out, since each module has its own. */
const structure = (type: Type): string => type.spell((struct) => struct.spellBody((inner) => structure(inner)));

function choose(ours: GlobalValue | undefined, theirs: GlobalValue): Choice {
  if (!ours || ours.isLocal || theirs.isLocal) return "add";
  const conflict = (reason: string): never => fail("name-conflict", `cannot link: ${labelOf(theirs)} ${reason}`);
  if (ours.linkage === "appending" && theirs.linkage === "appending") {
    const isSame = structure(ours.valueType.subtypes[0]) === structure(theirs.valueType.subtypes[0]);
    return isSame ? "append" : conflict("has other elements in each module");
  }
  // C's `int f();` says nothing of the parameters.
  const isUnprototyped = (global: GlobalValue): boolean =>
    global.isDeclaration && String(global.valueType).endsWith(" (...)");
  const isCode =
    [ours, theirs].some((each) => each.valueType instanceof FunctionType) && ![ours, theirs].some(isUnprototyped);
  if (!ours.type.equals(theirs.type) || (isCode && structure(ours.valueType) !== structure(theirs.valueType))) {
    conflict(`is ${ours.valueType} in one module and ${theirs.valueType} in the other`);
  }
  if (strength(ours) === 4 && strength(theirs) === 4) conflict("is defined in both modules");
  return strength(theirs) > strength(ours) ? "replace" : "keep";
}

const flagsName = "llvm.module.flags";
const [errorFlag, requireFlag, overrideFlag, appendFlag, appendUniqueFlag, maxFlag, minFlag] = [
  1n,
  3n,
  4n,
  5n,
  6n,
  7n,
  8n,
];

const integerIn = (item: MetadataItem): bigint | undefined =>
  item instanceof MetadataValue && item.value instanceof ConstantInt ? item.value.value : undefined;
const textOf = (item: MetadataItem): string => (item instanceof Value ? String(item) : "");

/** The flag that stands for two of one key. */
function mergeFlag(ours: MetadataNode, theirs: MetadataNode): MetadataNode {
  const [[behaviorItem, key, a], [theirBehavior, , b]] = [ours.elements, theirs.elements];
  const behavior = integerIn(behaviorItem);
  if (integerIn(theirBehavior) === overrideFlag) return theirs;
  if (behavior === errorFlag && textOf(a) !== textOf(b)) {
    fail(
      "name-conflict",
      `cannot link: the flag ${textOf(key)} is ${textOf(a)} in one module and ${textOf(b)} in the other`,
    );
  }
  if (
    (behavior === appendFlag || behavior === appendUniqueFlag) &&
    a instanceof MetadataNode &&
    b instanceof MetadataNode
  ) {
    const added = b.elements.filter(
      (item) => behavior === appendFlag || !a.elements.map(textOf).includes(textOf(item)),
    );
    return metadataTuple([behaviorItem, key, [...a.elements, ...added]] as MetadataInput[]);
  }
  const difference = (integerIn(b) ?? 0n) - (integerIn(a) ?? 0n);
  return (behavior === maxFlag && difference > 0n) || (behavior === minFlag && difference < 0n) ? theirs : ours;
}

function mergeFlags(ours: readonly MetadataNode[], theirs: readonly MetadataNode[]): MetadataNode[] {
  const merged = new Map<unknown, MetadataNode>();
  for (const flag of [...ours, ...theirs]) {
    const key = integerIn(flag.elements[0]) === requireFlag ? flag : textOf(flag.elements[1]);
    const earlier = merged.get(key);
    merged.set(key, earlier ? mergeFlag(earlier, flag) : flag);
  }
  return [...merged.values()];
}

/** Where `theirs` is copied to. Our object is kept where it can be, because the caller may hold it. */
function placeFor(module: Module, ours: GlobalValue | undefined, theirs: GlobalValue, choice: Choice): GlobalValue {
  if (!ours || choice === "add") {
    if (ours && !theirs.isLocal) ours.name = module.symbols.freeName(ours.name);
    return module.insert(Copier.shell(theirs), theirs.name);
  }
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

export function linkInto(module: Module, other: Module): void {
  if (other === module) fail("invalid-argument", "cannot link a module into itself");
  // The layout of one target differs a little between versions of LLVM, so it counts only where there is no target.
  for (const key of module.target && other.target ? (["target"] as const) : (["dataLayout"] as const)) {
    if (module[key] && other[key] && module[key] !== other[key]) {
      fail(
        "name-conflict",
        `cannot link: the ${key} is "${module[key]}" in one module and "${other[key]}" in the other`,
      );
    }
  }
  // Everything that can fail is tried before anything changes.
  const plan = [...other.members].map((theirs) => {
    const ours = module.getValue(theirs.name);
    return { ours, theirs, choice: choose(ours, theirs) };
  });
  const ourFlags = module.namedMetadata.get(flagsName) ?? [];
  mergeFlags(ourFlags, other.namedMetadata.get(flagsName) ?? []);

  module.target ??= other.target;
  module.dataLayout ??= other.dataLayout;
  module.assembly.push(...other.assembly);
  const copier = new Copier(module);
  // Names that others can see go first, so that no local's suffix takes one.
  for (const { ours, theirs, choice } of plan.toSorted((a, b) => Number(a.theirs.isLocal) - Number(b.theirs.isLocal))) {
    const place =
      choice === "keep"
        ? ours
        : choice === "append"
          ? module.insert(Copier.shell(theirs), "")
          : placeFor(module, ours, theirs, choice);
    copier.copies.set(theirs, place as GlobalValue);
    if (choice !== "keep") copier.global(theirs, place as GlobalValue);
  }
  const copied = [...other.namedMetadata].map(
    ([name, nodes]) => [name, nodes.map((node) => copier.value(node))] as const,
  );
  copier.finish();
  for (const [name, nodes] of copied) {
    module.namedMetadata.set(
      name,
      name === flagsName ? mergeFlags(ourFlags, nodes) : [...(module.namedMetadata.get(name) ?? []), ...nodes],
    );
  }
  for (const { ours, theirs, choice } of plan) {
    if (choice === "append") append(ours as GlobalVariable, copier.value(theirs) as GlobalVariable);
  }
}
