// Keeps objects in registers. An object that is only read and written by its fields becomes a variable for each field.
// So do objects that meet in phis, as in `p = p.plus(q)`, if none of them is changed.
import { addPhi, Builder } from "../hir/builder.js";
import { memoryWrittenIn } from "../hir/calls.js";
import { hole, phi, readVariable, type Variable } from "../hir/core.js";
import { applyReplacements, usersIn } from "../hir/edit.js";
import { showField } from "../hir/fields.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { promoteVariables } from "../hir/ssa.js";
import { Structure } from "../hir/structure.js";
import { arrayLength, constantOf, has, isOnly, shapeOf, type Shape } from "../hir/types.js";
import { elementMemory, longestTuple, newArray } from "../library/arrays.js";
import { loadElement, storeElement } from "../library/lists.js";
import { loadField, memoryOf, newObject, storeField, type Allocation } from "../library/objects.js";
import { elementTypeOf } from "../lower/layout.js";

export const isAllocation = (at: Instruction): at is Instruction<Allocation> => at.is(newObject) || at.is(newArray);

/** The fields that an allocation's operands are the first values of. */
export const initialFields = (at: Instruction<Allocation>): readonly string[] =>
  at.operation === newArray ? at.operands.map((_, index) => String(index)) : at.detail.fields;

/** The length of an array that is short, and that always has the same length and no holes. */
function tupleLength(shape: Shape): number | undefined {
  const length = constantOf(shape.slot(arrayLength).type)?.value as number | undefined;
  return length !== undefined && length <= longestTuple && !has(elementTypeOf(shape), "hole") ? length : undefined;
}

/** The field of `object` that an instruction reads or writes, if it does nothing else with it. */
function fieldUsed(user: Instruction, object: Instruction): string | undefined {
  if (user.operands.lastIndexOf(object) !== 0) return undefined;
  if (user.is(loadField) || user.is(storeField))
    return shapeOf(object.type).family.kind === "array" ? undefined : user.detail;
  if (!user.is(loadElement) && !user.is(storeElement)) return undefined;
  const index = constantOf(user.operandTypes[1])?.value as number;
  return Number.isInteger(index) && index >= 0 && index < (tupleLength(shapeOf(object.type)) ?? 0)
    ? String(index)
    : undefined;
}

const isStore = (at: Instruction): boolean => at.is(storeField) || at.is(storeElement);

/** Moves an object's making down to the stores that follow it, so that a constructor leaves one instruction. */
function absorbStores(block: Block): void {
  const untouched = new Map<Instruction, number>();
  const body: (Instruction | undefined)[] = [];
  for (const at of block.body) {
    const [object, value] = at.operands;
    const position = at.is(storeField) && object !== value ? untouched.get(object) : undefined;
    for (const operand of at.operands) untouched.delete(operand);
    if (position !== undefined && object.is(newObject)) {
      const { fields } = object.detail;
      const index = fields.includes(at.detail as string) ? fields.indexOf(at.detail as string) : fields.length;
      object.detail = { ...object.detail, fields: fields.toSpliced(index, 1, at.detail as string) };
      object.operands[index] = value;
      object.operandTypes = object.operandTypes.toSpliced(index, 1, at.operandTypes[1]);
      body[position] = undefined;
    }
    const placed = position === undefined ? at : object;
    if (placed.is(newObject)) untouched.set(placed, body.length);
    body.push(placed);
  }
  block.body = body.filter((each) => each !== undefined);
}

/** Values that phis join. Any that is neither a phi nor an allocation is an object from elsewhere, which is only read. */
interface Web {
  readonly members: Set<Instruction>;
  readonly fields: Set<string>;
  /** The one use that needs a real object, which is then made just before it. */
  escape?: Instruction;
}

class Replacer {
  private readonly usersOf: ReturnType<typeof usersIn>;
  private readonly written: Set<string>;
  private readonly structure: Structure;
  private readonly webs = new Map<Instruction, Web>();
  private readonly escapes = new Map<Instruction, Web[]>();
  private readonly variables = new Map<Instruction, Map<string, Variable>>();

  constructor(private readonly fn: HirFunction) {
    this.usersOf = usersIn(fn);
    this.written = memoryWrittenIn(fn);
    this.structure = new Structure(fn);
  }

  run(): boolean {
    const seen = new Set<Instruction>();
    for (const at of this.fn.instructions.filter(isAllocation)) {
      if (seen.has(at)) continue;
      const web: Web = { members: this.joinedWith(at), fields: new Set() };
      web.members.forEach((member) => seen.add(member));
      if (!this.isReplaceable(web)) continue;
      for (const member of web.members) this.webs.set(member, web);
      if (web.escape) this.escapes.set(web.escape, [...(this.escapes.get(web.escape) ?? []), web]);
    }
    if (this.webs.size === 0) return false;
    for (const block of this.fn.blocks) this.rewriteBody(block);
    for (const block of this.fn.blocks) this.splitPhis(block);
    applyReplacements(this.fn);
    promoteVariables(this.fn);
    return true;
  }

  private joinedWith(start: Instruction): Set<Instruction> {
    const members = new Set([start]);
    for (const member of members) {
      for (const user of this.usersOf(member)) if (user.is(phi)) members.add(user);
      if (member.is(phi))
        for (const source of member.operands) if (source.is(phi) || isAllocation(source)) members.add(source);
    }
    return members;
  }

  private isReplaceable(web: Web): boolean {
    const members = [...web.members];
    const outsiders = members.flatMap((each) =>
      each.is(phi) ? each.operands.filter((source) => !web.members.has(source)) : [],
    );
    const shape = shapeOf(members[0].type);
    if (![...members, ...outsiders].every(({ type }) => isOnly(type, "heap") && shapeOf(type) === shape)) return false;
    const escapes: Instruction[] = [];
    for (const member of members) {
      for (const user of this.usersOf(member).filter((each) => !each.is(phi))) {
        const field = fieldUsed(user, member);
        if (field === undefined) escapes.push(user);
        else web.fields.add(field);
        if (field !== undefined && members.length > 1 && isStore(user)) return false;
      }
    }
    if (escapes.length === 0 && outsiders.length === 0) return true;
    const memories =
      shape.family.kind === "array"
        ? [elementMemory(shape)]
        : [...shape.slots.keys()].map((field) => memoryOf(shape, field));
    if (members.length === 1 || memories.some((name) => this.written.has(name))) return false;
    if (escapes.length === 0) return true;
    // A second copy would be another object, so the use must run at most once.
    const [first, ...others] = members.filter(isAllocation).map(initialFields);
    const isUniform = others.every((fields) => String(fields) === String(first));
    if (escapes.length > 1 || outsiders.length > 0 || !isUniform || this.structure.loopOf(escapes[0].block))
      return false;
    first.forEach((field) => web.fields.add(field));
    web.escape = escapes[0];
    return members.some((member) => this.structure.loopOf(member.block));
  }

  private variableOf(object: Instruction, field: string): Variable {
    const known = this.variables.get(object) ?? new Map<string, Variable>();
    this.variables.set(object, known);
    if (!known.has(field)) {
      const shape = shapeOf(object.type);
      const { kind } = shape.family;
      const name = kind === "cell" ? object.name : object.name && `${object.name}.${showField(field)}`;
      known.set(field, { name, type: kind === "array" ? elementTypeOf(shape) : shape.slot(field).type });
    }
    return known.get(field) as Variable;
  }

  private rewriteBody(block: Block): void {
    const { body, end } = block;
    const b = new Builder(this.fn, block, end.site);
    block.body = [];
    for (const at of [...body, end as Instruction]) {
      b.site = at.site;
      for (const web of this.escapes.get(at) ?? []) this.materialise(b, at, web);
      const [object] = at.operands;
      const field = this.webs.has(object) ? fieldUsed(at, object) : undefined;
      if (field !== undefined && isStore(at))
        b.write(this.variableOf(object, field), at.operands.at(-1) as Instruction);
      else if (field !== undefined) at.become(readVariable, [], this.variableOf(object, field));
      if (isAllocation(at) && this.webs.has(at)) this.initialise(b, at);
      else if (at !== end && !(field !== undefined && isStore(at))) block.body.push(at);
    }
  }

  private initialise(b: Builder, at: Instruction<Allocation>): void {
    for (const field of (this.webs.get(at) as Web).fields) {
      const value = at.operands[initialFields(at).indexOf(field)];
      b.write(this.variableOf(at, field), value ?? b.add(hole, [], undefined));
    }
  }

  private materialise(b: Builder, user: Instruction, { members }: Web): void {
    const model = [...members].find(isAllocation) as Instruction<Allocation>;
    const index = user.operands.findIndex((operand) => members.has(operand));
    const variables = initialFields(model).map((field) => this.variableOf(user.operands[index], field));
    user.operands[index] = b.add(
      model.operation,
      variables.map((each) => b.read(each)),
      model.detail,
    );
    user.operands[index].operandTypes = variables.map(({ type = [] }) => type);
  }

  /** A phi of objects becomes a phi for each field. */
  private splitPhis(block: Block): void {
    const split = block.phis.filter((each) => this.webs.has(each));
    block.phis = block.phis.filter((each) => !this.webs.has(each));
    for (const joined of split) {
      for (const field of (this.webs.get(joined) as Web).fields) {
        const variable = this.variableOf(joined, field);
        const incoming = joined.operands.map((source, edge) => this.readAtEnd(block.predecessors[edge], source, field));
        const made = Object.assign(addPhi(block, incoming, joined.site), variable);
        new Builder(this.fn, block, joined.site).write(variable, made);
        block.body.unshift(block.body.pop() as Instruction);
      }
    }
  }

  private readAtEnd(block: Block, object: Instruction, field: string): Instruction {
    const b = new Builder(this.fn, block, object.site);
    if (this.webs.has(object)) return b.read(this.variableOf(object, field));
    const isTuple = shapeOf(object.type).family.kind === "array";
    return isTuple
      ? b.add(loadElement, [object, b.constant(Number(field))], { check: "unchecked" })
      : b.add(loadField, [object], field);
  }
}

/** Says whether it has changed anything. What a replaced object held may then be replaceable too. */
export function replaceObjects(fn: HirFunction): boolean {
  if (!fn.blocks.some(({ body }) => body.some(isAllocation))) return false;
  fn.blocks.forEach(absorbStores);
  return new Replacer(fn).run();
}
