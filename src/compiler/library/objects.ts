// Objects with named fields. Closures, the cells of captured variables, and deferred strings and errors are objects too.
import { i64, ptr } from "../../ir/standard-types.js";
import { showField } from "../hir/fields.js";
import type { Instruction, Operation } from "../hir/graph.js";
import { maker } from "../hir/makers.js";
import type { ResultRecipe } from "../hir/recipe.js";
import {
  heapType,
  holeType,
  has,
  never,
  shapeOf,
  Shape,
  undefinedType,
  type Family,
  type Type,
  type World,
} from "../hir/types.js";
import { wordAt, type Emitter, type Primitive } from "../lower/emitter.js";
import { raise } from "../lower/failures.js";
import { allocate } from "../lower/heap.js";
import { isTraced, wordsOf } from "../lower/layout.js";
import { native, type Native } from "../lower/native.js";
import { loadSlot, storeSlot } from "../lower/slots.js";

/** The name of the memory that a field of a shape is. */
export const memoryOf = (shape: Shape, field: string): string => `${shape.id}.${field}`;

/** A place where objects or arrays are made. */
export interface Allocation {
  readonly family: Family;
  /** The fields that the operands are the first values of. */
  readonly fields: readonly string[];
  /** Fields that a constructor sets before anything can read them. */
  readonly promised?: readonly string[];
  /** Given by inference. */
  readonly shape?: Shape;
  /** It cannot outlive the call, or the iteration of the loop, that makes it. */
  readonly isOnStack?: boolean;
}

export function shapeFor(at: Instruction<Allocation>, world: World): Shape {
  const { family, fields, promised = [], shape } = at.detail;
  if (shape) return shape.merged;
  const made = new Shape(world, family);
  made.initialFields = new Set([...fields, ...promised]);
  at.detail = { ...at.detail, shape: made };
  return made;
}

export const allocationEffects: Operation<Allocation>["effects"] = ({ detail }) => ({
  allocates: !detail.isOnStack,
  isPinned: true,
});

export function storeFieldOf(e: Emitter, object: Native, field: string, value: Native): void {
  const shape = shapeOf(object.type);
  const address = wordAt(e.b, object.object, e.layout.objectOf(shape).offsets.get(field) as number);
  storeSlot(e, address, shape.slot(field).type, value, memoryOf(shape, field));
}

export const newObject: Primitive<Allocation> = {
  name: "newObject",
  spell: ({ fields, isOnStack }) => `${fields.map(showField).join(", ")}${isOnStack ? "; on the stack" : ""}`,
  type(operands, { fields }, at, world) {
    const shape = shapeFor(at, world);
    fields.forEach((field, index) => shape.merged.slot(field).admit(operands[index]));
    return heapType(shape);
  },
  effects: allocationEffects,
  lower(e, operands, { type, detail }) {
    const shape = shapeOf(type);
    const { words, tracedWords, offsets } = e.layout.objectOf(shape);
    const object = allocate(e, words, e.layout.codeOf(shape.family), tracedWords, detail.isOnStack === true);
    const made = native(type, { object });
    for (const [field, slot] of shape.slots) {
      const initial = operands[detail.fields.indexOf(field)];
      if (initial && (!has(initial.type, "hole") || has(slot.type, "hole"))) storeFieldOf(e, made, field, initial);
      else if (has(slot.type, "hole")) storeFieldOf(e, made, field, native(holeType));
      else if (isTraced(slot.type)) clear(e, made, offsets.get(field) as number, slot.type);
    }
    return made;
  },
};

/** The collector may see a field before its constructor has set it. */
function clear({ b }: Emitter, { object }: Native, word: number, type: Type): void {
  b.intrinsic("memset", [wordAt(b, object, word), 0, i64.const(8 * wordsOf(type)), false]);
}

/** A field, which is a hole if it has not been set. */
export const loadField: Primitive<string> = {
  name: "loadField",
  spell: showField,
  type: ([object], field) => shapeOf(object).slot(field).type,
  effects: ({ operandTypes: [object], detail }) => ({ reads: [memoryOf(shapeOf(object), detail)] }),
  lower(e, [{ type, object }], { detail: field }) {
    const shape = shapeOf(type);
    const address = wordAt(e.b, object, e.layout.objectOf(shape).offsets.get(field) as number);
    return loadSlot(e, address, shape.slot(field).type, memoryOf(shape, field));
  },
};

export const storeField: Primitive<string> = {
  name: "storeField",
  spell: loadField.spell,
  type([object, value], field) {
    shapeOf(object).slot(field).admit(value);
    shapeOf(object).slot(field).isWritten = true;
    return undefinedType;
  },
  effects: ({ operandTypes: [object], detail }) => ({ writes: [memoryOf(shapeOf(object), detail)] }),
  lower: (e, [object, value], { detail }) => storeFieldOf(e, object, detail, value),
};

/** The object that holds what the function has captured from outside, which JavaScript fills at each call. */
export const captures: Primitive<Shape> = {
  name: "captures",
  type: (_, shape) => heapType(shape),
  lower: ({ context }, _, { type }) => native(type, { object: context.get("captures", ptr) }),
};

/** Throws what its recipe makes of its operands. */
export const throwValue: Primitive<ResultRecipe> = {
  name: "throw",
  type: () => never,
  effects: () => ({ fails: true }),
  lower: (e, operands, { detail }) => raise(e, maker("recipe", detail), operands),
};
