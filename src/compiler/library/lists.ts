// The elements and the length of whatever has them: typed arrays, plain arrays, strings, and arrays of C structs.
import { arrayType, i1, i64, i8 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { elements, longestArray } from "../hir/elements.js";
import type { Effects, Instruction } from "../hir/graph.js";
import { rangeError } from "../hir/makers.js";
import { integers, isExact, type Range } from "../hir/range.js";
import { textAt } from "../hir/source.js";
import {
  anyLength,
  arrayLength,
  constantOf,
  has,
  holeType,
  join,
  missingType,
  numberType,
  rangeOf,
  shapeOf,
  storedElements,
  structType,
  undefinedType,
  without,
  type Member,
  type Type,
} from "../hir/types.js";
import type { Emitter, Primitive } from "../lower/emitter.js";
import { check } from "../lower/failures.js";
import { elementTypeOf } from "../lower/layout.js";
import { booleanValue, integerValue, native, type Native } from "../lower/native.js";
import { loadSlot } from "../lower/slots.js";
import {
  admitElement,
  admitResizing,
  elementMemory,
  growthEffects,
  lengthMemory,
  longestTuple,
  PlainArray,
} from "./arrays.js";
import { fromElement, toElement, typeOfElement } from "./machine-values.js";
import { asIndex, maybeBoolean } from "./numbers.js";

export const isPlainArray = (member: Member): boolean => member.kind === "heap" && member.shape.family.kind === "array";
export const isList = (member: Member): boolean =>
  isPlainArray(member) || member.kind === "typedArray" || member.kind === "string" || member.kind === "structs";

function lengthRange([list]: Type): Range {
  if (list.kind === "typedArray") return list.length;
  if (list.kind === "string" && list.value !== undefined) return integers(list.value.length, list.value.length);
  const known = list.kind === "heap" && list.shape.merged.slot(arrayLength).type;
  return known && known.length > 0 ? rangeOf(known) : anyLength;
}

/** Whether the types alone show that an index is in bounds. */
export function isSurelyInside(list: Type, index: Type): boolean {
  const range = rangeOf(index);
  return isExact(range) && !range.nan && range.low >= 0 && range.high < lengthRange(list).low;
}

const lengthIn = (e: Emitter, list: Native): Value => list.length ?? new PlainArray(e, list).get("length");
const lengthReads = ([list]: Type): string[] => (list.kind === "heap" ? [lengthMemory(list.shape.merged)] : []);

/** Of a DataView or an ArrayBuffer, it is in bytes. */
export const length: Primitive = {
  name: "length",
  type: ([list]) => numberType(lengthRange(list)),
  effects: ({ operandTypes: [list] }) => ({ reads: lengthReads(list) }),
  lower: (e, [list]) => integerValue(lengthIn(e, list)),
};

export const isInside: Primitive = {
  name: "isInside",
  type: ([list, index]) => maybeBoolean(isSurelyInside(list, index) || undefined),
  effects: length.effects,
  lower: (e, [list, index]) => booleanValue(e.b.freeze(asIndex(e.b, index, lengthIn(e, list))[1])),
};

/**
 * What an index out of bounds leads to. A `lenient` read gives a missing value, and such a write makes a plain array
 * grow. A `strict` access throws. An `unchecked` one is known to be in bounds.
 */
export type Check = "lenient" | "strict" | "unchecked";

export interface Access {
  readonly check: Check;
  /** Our own methods see holes, which the program never does. */
  readonly keepsHoles?: boolean;
}

const spellAccess = ({ check, keepsHoles }: Access): string => `${check}${keepsHoles ? ", raw" : ""}`;

function storedType(list: Type, index: Type): Type {
  const [member] = list;
  if (member.kind === "typedArray") return typeOfElement(member.element);
  if (member.kind === "structs") return structType("struct", member.record);
  if (member.kind !== "heap") return typeOfElement(elements.u16);
  const position = constantOf(index)?.value as number;
  const isOfTuple = Number.isInteger(position) && position >= 0 && position < longestTuple;
  // It says how elements are laid out, so inference must meet it even if only one is read.
  const anyElement = elementTypeOf(shapeOf(list));
  if (!isOfTuple) return anyElement;
  return join(shapeOf(list).slot(storedElements).type, shapeOf(list).slot(String(position)).type);
}

/** Only where numbers are expected does it matter that an `undefined` came from an element that is not there. */
function absentType(list: Type): Type {
  if (list[0].kind !== "heap") return list[0].kind === "structs" ? undefinedType : missingType;
  const type = without(elementTypeOf(shapeOf(list)), "hole");
  const isNumeric = type.length === 0 || has(type, "number") || has(type, "bigint");
  return isNumeric && !has(type, "undefined") ? missingType : undefinedType;
}

function addressIn(e: Emitter, list: Native, index: Value): Value {
  const [member] = list.type;
  if (member.kind === "heap") return new PlainArray(e, list).slotAt(index);
  const element = member.kind === "typedArray" ? member.element : elements.u16;
  const type = member.kind === "structs" ? arrayType(i8, member.record.size) : element.type;
  return e.b.gep(type, list.data, [index], { inbounds: true });
}

function load(e: Emitter, list: Native, index: Value, at: Instruction<Access>): Native {
  const { b, unit } = e;
  const [member] = list.type;
  const address = addressIn(e, list, index);
  if (member.kind === "structs") return native(structType("struct", member.record), { data: address });
  if (member.kind !== "heap") {
    const element = member.kind === "typedArray" ? member.element : elements.u16;
    return fromElement(
      b,
      element,
      unit.touching(member.kind === "string" ? "text" : "memory", b.load(element.type, address)),
    );
  }
  const shape = shapeOf(list.type);
  const value = loadSlot(e, address, elementTypeOf(shape), elementMemory(shape));
  if (at.detail.keepsHoles || !has(value.type, "hole") || at.type.length === 0) return value;
  const isHole = e.isMember(value, ({ kind }) => kind === "hole");
  return e.select(isHole, at.type, native(absentType(list.type)), value);
}

export function checkedIndex(e: Emitter, list: Native, index: Native, at: Instruction): Value {
  const length = lengthIn(e, list);
  const [int, isInside] = asIndex(e.b, index, length);
  const text = textAt(at.site);
  const error = rangeError("the index ", ` of ${text} is out of bounds for a length of `, "");
  check(e, isInside, error, () => [index, integerValue(length)]);
  return int;
}

const uncheckedIndex = ({ b }: Emitter, index: Native): Value => index.int ?? b.fptosi(index.double, i64);

function elementReads(list: Type): string[] {
  if (list[0].kind === "heap") return [elementMemory(shapeOf(list)), ...lengthReads(list)];
  return list[0].kind === "typedArray" ? ["memory"] : [];
}

export const loadElement: Primitive<Access> = {
  name: "loadElement",
  spell: spellAccess,
  type([list, index], { check, keepsHoles }) {
    const stored = storedType(list, index);
    if (keepsHoles) return check === "lenient" ? join(stored, undefinedType) : stored;
    const mayBeAbsent = has(stored, "hole") || (check === "lenient" && !isSurelyInside(list, index));
    return mayBeAbsent ? join(without(stored, "hole"), absentType(list)) : stored;
  },
  effects: ({ operandTypes: [list], detail: { check } }) => ({
    reads: elementReads(list),
    fails: check === "strict",
    isPinned: check === "unchecked",
  }),
  lower(e, [list, index], at) {
    const { check } = at.detail;
    if (check === "strict") return load(e, list, checkedIndex(e, list, index, at), at);
    if (check === "unchecked" || isSurelyInside(list.type, index.type))
      return load(e, list, uncheckedIndex(e, index), at);
    const [int, isInside] = asIndex(e.b, index, lengthIn(e, list));
    return e.choose(
      isInside,
      at.type,
      () => load(e, list, int, at),
      () => native(at.detail.keepsHoles ? undefinedType : absentType(list.type)),
    );
  },
};

function storeEffects({ operandTypes: [list], detail: { check } }: Instruction<Access>): Effects {
  if (list[0].kind !== "heap") return { writes: ["memory"], fails: check !== "unchecked" };
  return check === "unchecked" ? { writes: [elementMemory(shapeOf(list))] } : growthEffects(shapeOf(list));
}

export const storeElement: Primitive<Access> = {
  name: "storeElement",
  spell: spellAccess,
  type([list, index, value], { check }) {
    if (list[0].kind !== "heap") return undefinedType;
    admitElement(list, value);
    if (check === "unchecked" || isSurelyInside(list, index)) return undefinedType;
    admitResizing(list);
    admitElement(list, holeType);
    return undefinedType;
  },
  effects: storeEffects,
  lower(e, [list, index, value], at) {
    const { b, unit } = e;
    const [member] = list.type;
    const isChecked = at.detail.check !== "unchecked";
    if (member.kind === "typedArray") {
      const int = isChecked ? checkedIndex(e, list, index, at) : uncheckedIndex(e, index);
      return void unit.touching("memory", b.store(toElement(b, member.element, value), addressIn(e, list, int)));
    }
    const array = new PlainArray(e, list);
    if (!isChecked) return array.store(array.slotAt(uncheckedIndex(e, index)), value);
    const [int, isInside] = asIndex(b, index, array.get("length"));
    b.ifThen(b.not(isInside), () => {
      const text = textAt(at.site);
      const error = rangeError("the index ", ` of ${text} is not one that an array can have`);
      check(e, asIndex(b, index, i64.const(longestArray))[1], error, () => [index]);
      array.extendTo(int);
    });
    array.store(array.slotAt(int), value);
  },
};

export const mayHaveHoles: Primitive = {
  name: "mayHaveHoles",
  type: ([array]) => maybeBoolean(has(elementTypeOf(shapeOf(array)), "hole") ? undefined : false),
  lower: (_, [array]) => booleanValue(i1.const(has(elementTypeOf(shapeOf(array.type)), "hole"))),
};
