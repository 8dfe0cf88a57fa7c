import type { Block } from "../block.js";
import type { Argument, Function } from "../function.js";
import type { GlobalValue } from "../globals.js";
import { Instruction } from "../instructions/instruction.js";
import type { MetadataNode } from "../metadata.js";
import type { Module } from "../module.js";
import { voidType, x86Mmx } from "../standard-types.js";
import { encodeText, spellName } from "../text.js";
import { FloatType, IntType, PointerType, StructType, TargetType, type Type } from "../types.js";
import type { Value } from "../value.js";
import type { Dialect } from "../versions/table.js";

/** LLVM cuts a local name at this many bytes. */
const longestLocalName = 1024;
/** A name of this many characters is short enough, however they are encoded. */
const longestSafeName = longestLocalName / 4;
/** How many characters of a long name are kept, which leaves room for a suffix. */
const shortenedLength = 200;

function shortened(name: string, fn: Function, taken: Set<string>): string {
  const stem = [...name].slice(0, shortenedLength).join("");
  let suffix = taken.size;
  while (fn.locals.get(`${stem}.${suffix}`) || taken.has(`${stem}.${suffix}`)) suffix++;
  taken.add(`${stem}.${suffix}`);
  return `${stem}.${suffix}`;
}

/** The printed names of those values in `fn` that have none, or have one that LLVM would cut. */
function assignSlots(fn: Function): Map<Value, string> {
  const slots = new Map<Value, string>();
  const taken = new Set<string>();
  let next = 0;
  const assign = (value: Value): void => {
    const name = value.ownName;
    if (name === "") slots.set(value, `%${next++}`);
    else if (name.length > longestSafeName && encodeText(name).length > longestLocalName) {
      slots.set(value, `%${spellName(shortened(name, fn, taken))}`);
    }
  };
  fn.params.forEach(assign);
  for (let block = fn.list.first; block; block = block.nextLink) {
    assign(block);
    for (let at = block.list.first; at; at = at.nextLink) if (at.type !== voidType) assign(at);
  }
  return slots;
}

/** Globals with no name are numbered in the order that they are printed. */
function assignGlobalSlots({ globals, aliases, functions }: Module): Map<Value, number> {
  const unnamed = [...globals, ...aliases, ...functions].filter((each) => each.ownName === "");
  return new Map(unnamed.map((each, slot) => [each, slot]));
}

/** The numbers and names that one printing gives out. The module itself stores none. */
export class Names {
  readonly structs = new Map<StructType, string>();
  readonly nodes = new Map<MetadataNode, number>();
  readonly attributeGroups = new Map<string, number>();
  private readonly structNames = new Set<string>();
  private readonly types = new Map<Type, string>();
  private unnamedStructs = 0;
  private globalSlots: Map<Value, number> | undefined = undefined;
  private readonly slotsByFunction = new Map<Function, Map<Value, string>>();
  private slots = new Map<Value, string>();

  constructor(readonly dialect: Dialect) {}

  type(type: Type): string {
    if (type instanceof IntType || type instanceof FloatType || type instanceof PointerType) return type.spell();
    let text = this.types.get(type);
    if (text === undefined) this.types.set(type, (text = this.spell(type)));
    return text;
  }

  private spell(type: Type): string {
    if (type instanceof StructType && type.name !== undefined) return `%${this.nameStruct(type as StructType)}`;
    if (type === x86Mmx && !this.dialect.has("type", "x86_mmx")) return "<1 x i64>";
    if (type instanceof TargetType) this.dialect.require("type", "target");
    return type.spell((part) => this.type(part));
  }

  /** A named struct's name, without its `%`. It gets a suffix if another struct has taken the name. */
  nameStruct(type: StructType): string {
    let spelled = this.structs.get(type);
    if (spelled !== undefined) return spelled;
    let name = type.name;
    for (let suffix = this.structs.size; name && this.structNames.has(name); suffix++) name = `${type.name}.${suffix}`;
    if (name) this.structNames.add(name);
    spelled = name ? spellName(name) : String(this.unnamedStructs++);
    this.structs.set(type, spelled);
    return spelled;
  }

  local(value: Argument | Block | Instruction): string {
    const name = value.ownName;
    if (name !== "" && name.length <= longestSafeName) return `%${spellName(name)}`;
    let slot = this.slots.get(value);
    if (slot === undefined) {
      const fn = value instanceof Instruction ? value.function : value.parent;
      if (fn) slot = (this.slots = this.slotsOf(fn)).get(value);
    }
    return slot ?? (name ? `%${spellName(name)}` : "%<unplaced>");
  }

  private slotsOf(fn: Function): Map<Value, string> {
    let slots = this.slotsByFunction.get(fn);
    if (!slots) this.slotsByFunction.set(fn, (slots = assignSlots(fn)));
    return slots;
  }

  /** Frees the slots of a function that has been printed. */
  leave(fn: Function): void {
    this.slotsByFunction.delete(fn);
  }

  global(value: GlobalValue): string {
    if (value.ownName !== "") return `@${spellName(value.ownName)}`;
    if (!value.owner) return "@<unplaced>";
    this.globalSlots ??= assignGlobalSlots(value.owner);
    return `@${this.globalSlots.get(value)}`;
  }

  node(node: MetadataNode): string {
    return `!${numberOf(this.nodes, node)}`;
  }

  attributeGroup(text: string): string {
    return `#${numberOf(this.attributeGroups, text)}`;
  }
}

function numberOf<Key>(numbers: Map<Key, number>, key: Key): number {
  let number = numbers.get(key);
  if (number === undefined) numbers.set(key, (number = numbers.size));
  return number;
}
