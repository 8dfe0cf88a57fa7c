// Plain arrays: making them, and changing their length. Their elements are read and written in lists.ts.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { i1, i64, ptr } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { constant } from "../hir/core.js";
import { longestArray } from "../hir/elements.js";
import type { Effects, Instruction } from "../hir/graph.js";
import { integers } from "../hir/range.js";
import {
  allElements,
  anyLength,
  arrayLength,
  heapType,
  holeType,
  isOnly,
  numberType,
  shapeOf,
  storedElements,
  undefinedType,
  type Shape,
  type Type,
} from "../hir/types.js";
import { tableOf } from "../lower/constants.js";
import { Context, wordAt, type Emitter, type Primitive, type Unit } from "../lower/emitter.js";
import { check } from "../lower/failures.js";
import { allocate, cellFunction, checkMemory, writeHeader } from "../lower/heap.js";
import { arrayWords, elementTypeOf, holeBits, isTraced, strideOf, wordSize } from "../lower/layout.js";
import { native, type Native } from "../lower/native.js";
import { boxed, storeSlot } from "../lower/slots.js";
import { asIndex } from "./numbers.js";
import { allocationEffects, memoryOf, shapeFor, storeFieldOf, type Allocation } from "./objects.js";

/** A literal of up to this many elements has a type for each, so that it can serve as a tuple. */
export const longestTuple = 16;

export const lengthMemory = (shape: Shape): string => memoryOf(shape, arrayLength);
export const elementMemory = (shape: Shape): string => memoryOf(shape, allElements);
/** Written by whatever may make an array shorter. */
export const shrinkingMemory = (shape: Shape): string => memoryOf(shape, "shrinking");

export function admitElement(array: Type, element: Type): void {
  for (const field of [storedElements, allElements]) shapeOf(array).slot(field).admit(element);
  shapeOf(array).slot(allElements).isWritten = true;
}

export function admitResizing(array: Type): void {
  // The elements that stay are moved and written back, so they need a layout even if none is read.
  elementTypeOf(shapeOf(array));
  const slot = shapeOf(array).slot(arrayLength);
  slot.admit(numberType(anyLength));
  slot.isWritten = true;
}

export const growthEffects = (shape: Shape): Effects => ({
  reads: [lengthMemory(shape)],
  writes: [lengthMemory(shape), elementMemory(shape)],
  allocates: true,
  fails: true,
});

/** The words of one array. */
export class PlainArray {
  readonly shape: Shape;

  constructor(
    private readonly e: Emitter,
    private readonly array: Native,
  ) {
    this.shape = shapeOf(array.type);
  }

  get(word: keyof typeof arrayWords): Value {
    const { b, unit } = this.e;
    return unit.touching(
      this.memoryOf(word),
      b.load(word === "data" ? ptr : i64, wordAt(b, this.array.object, arrayWords[word])),
    );
  }

  set(word: keyof typeof arrayWords, value: Value): void {
    const { b, unit } = this.e;
    unit.touching(this.memoryOf(word), b.store(value, wordAt(b, this.array.object, arrayWords[word])));
  }

  slotAt(index: Value, data = this.get("data")): Value {
    const { b } = this.e;
    return wordAt(b, data, b.mul(index, strideOf(this.shape), { nsw: true }));
  }

  store(address: Value, value: Native): void {
    storeSlot(this.e, address, elementTypeOf(this.shape), value, elementMemory(this.shape));
  }

  /** Sets the length. Any new elements are holes. */
  resize(length: Value): void {
    const { b, unit, context } = this.e;
    const args = [
      this.array.object,
      length,
      i64.const(strideOf(this.shape)),
      i1.const(isTraced(elementTypeOf(this.shape))),
    ];
    checkMemory(this.e, b.call(resizeFunction(unit), [context.address, ...args]));
  }

  /** Makes an index that is at or past the end the last. */
  extendTo(index: Value): void {
    const { b } = this.e;
    const isNext = b.and(b.icmp("eq", index, this.get("length")), b.icmp("ult", index, this.get("capacity")));
    const length = b.add(index, 1);
    this.e.rarely(b.not(isNext), () => {
      checkLength(this.e, b.icmp("ult", index, longestArray));
      this.resize(length);
    });
    this.set("length", length);
  }

  private memoryOf(word: string): string {
    return `${lengthMemory(this.shape)} ${word}`;
  }
}

const checkLength = (e: Emitter, isValid: Value): void =>
  check(e, isValid, () => new RangeError("Invalid array length"));

/** `(context, array, length, stride, isTraced)`, which gives whether there was memory. */
function resizeFunction(unit: Unit): ReturnType<Unit["helper"]> {
  const build = (b: IRBuilder, address: Value, array: Value, length: Value, stride: Value, isTraced: Value): void => {
    const [storageAt, lengthAt, capacityAt, dataAt] = (["storage", "length", "capacity", "data"] as const).map((word) =>
      wordAt(b, array, arrayWords[word]),
    );
    const elements = (): Value => b.load(ptr, dataAt);
    const [used, wanted] = [b.mul(b.load(i64, lengthAt), stride), b.mul(length, stride)];
    b.ifThen(b.icmp("ugt", length, b.load(i64, capacityAt)), () => {
      const doubled = b.intrinsic("umin", [b.add(b.mul(b.load(i64, capacityAt), 2), 4), longestArray]);
      const capacity = b.intrinsic("umax", [length, doubled]);
      const words = b.mul(capacity, stride);
      // The header cannot count more.
      b.ifThen(b.icmp("uge", words, 2 ** 32), () => b.ret(false));
      const storage = b.call(cellFunction(unit), [address, b.add(words, 1), false]);
      b.ifThen(b.icmp("eq", storage, null), () => b.ret(false));
      writeHeader(new Context(unit, b, address), storage, 0, b.select(isTraced, words, 0));
      const first = wordAt(b, storage, 1);
      b.intrinsic("memcpy", [first, elements(), b.mul(used, wordSize), false]);
      b.ifThen(isTraced, () =>
        b.intrinsic("memset", [wordAt(b, first, wanted), 0, b.mul(b.sub(words, wanted), wordSize), false]),
      );
      b.store(boxed(b, storage), storageAt);
      b.store(capacity, capacityAt);
      b.store(first, dataAt);
    });
    // What is cut off is cleared too, or the collector would keep it.
    const [first, cleared] = [elements(), b.select(isTraced, b.intrinsic("umin", [used, wanted]), used)];
    const end = b.select(isTraced, b.intrinsic("umax", [used, wanted]), wanted);
    b.forRange(cleared, end, (word) => b.store(i64.const(holeBits), wordAt(b, first, word)));
    b.store(length, lengthAt);
    b.ret(true);
  };
  return unit.helper("resize", i1, [ptr, ptr, i64, i64, i1], build, { attributes: ["noinline"] });
}

/** The elements of a long literal of constant numbers, as data. */
function tableFor({ unit }: Emitter, { operands, type }: Instruction<Allocation>): Value | undefined {
  const elementType = elementTypeOf(shapeOf(type));
  const isTable =
    operands.length > longestTuple && isOnly(elementType, "number") && operands.every((each) => each.is(constant));
  return isTable
    ? tableOf(
        unit,
        elementType,
        operands.map(({ detail }) => detail as number),
      )
    : undefined;
}

/** An array of its operands. */
export const newArray: Primitive<Allocation> = {
  name: "newArray",
  spell: ({ isOnStack }) => (isOnStack ? "on the stack" : ""),
  type(operands, _, at, world) {
    const shape = shapeFor(at, world);
    operands.forEach((type, index) => {
      shape.merged.slot(operands.length > longestTuple ? storedElements : String(index)).admit(type);
      shape.merged.slot(allElements).admit(type);
    });
    shape.merged.slot(arrayLength).admit(numberType(integers(operands.length, operands.length)));
    return heapType(shape);
  },
  effects: allocationEffects,
  lower(e, operands, at) {
    const { b } = e;
    const { type, detail } = at;
    const [shape, isOnStack] = [shapeOf(type), detail.isOnStack === true];
    const table = tableFor(e, at);
    const readsTable = table && ![allElements, arrayLength].some((field) => shape.slot(field).isWritten);
    const words = readsTable ? 0 : operands.length * strideOf(shape);
    const head = e.layout.objectOf(shape);
    const array = native(type, {
      object: allocate(e, head.words, e.layout.codeOf(shape.family), head.tracedWords, isOnStack),
    });
    for (const field of head.offsets.keys()) storeFieldOf(e, array, field, native(holeType));
    const made = new PlainArray(e, array);
    const storage = words > 0 && allocate(e, words + 1, 0, isTraced(elementTypeOf(shape)) ? words : 0, isOnStack);
    made.set("storage", storage ? boxed(b, storage) : i64.const(0));
    made.set("length", i64.const(operands.length));
    made.set("capacity", i64.const(operands.length));
    const data = storage ? wordAt(b, storage, 1) : (table ?? ptr.zero());
    made.set("data", data);
    if (!table) operands.forEach((value, index) => made.store(made.slotAt(i64.const(index), data), value));
    else if (!readsTable) b.intrinsic("memcpy", [data, table, i64.const(words * wordSize), false]);
    return array;
  },
};

/** What the caller knows of a change of length. With `leavesHoles` false, it sets each new element before any is read. */
export interface Resizing {
  readonly mayShrink: boolean;
  readonly leavesHoles: boolean;
}

/** Sets an array's length to a number. */
export const resize: Primitive<Resizing> = {
  name: "resize",
  type([array], { leavesHoles }) {
    admitResizing(array);
    if (leavesHoles) admitElement(array, holeType);
    return undefinedType;
  },
  effects({ operandTypes: [array], detail }) {
    const effects = growthEffects(shapeOf(array));
    return detail.mayShrink
      ? { ...effects, writes: [...(effects.writes ?? []), shrinkingMemory(shapeOf(array))] }
      : effects;
  },
  lower(e, [array, length]) {
    const [int, isValid] = asIndex(e.b, length, i64.const(longestArray + 1));
    checkLength(e, isValid);
    new PlainArray(e, array).resize(int);
  },
};

/** Adds an element at the end, for the caller to set. */
export const lengthen: Primitive = {
  name: "lengthen",
  type([array]) {
    admitResizing(array);
    return undefinedType;
  },
  effects: ({ operandTypes: [array] }) => growthEffects(shapeOf(array)),
  lower(e, [given]) {
    const array = new PlainArray(e, given);
    array.extendTo(array.get("length"));
  },
};

/** Removes an element from one end of an array that has one. */
export const shorten: Primitive<"first" | "last"> = {
  name: "shorten",
  spell: String,
  type([array], end) {
    admitResizing(array);
    // The others move down, so each index may now hold any of them.
    if (end === "first") admitElement(array, elementTypeOf(shapeOf(array)));
    return undefinedType;
  },
  effects({ operandTypes: [array], detail: end }) {
    const shape = shapeOf(array);
    const moved = end === "first" ? [elementMemory(shape)] : [];
    return { reads: [lengthMemory(shape)], writes: [lengthMemory(shape), shrinkingMemory(shape), ...moved] };
  },
  lower(e, [given], { detail: end }) {
    const { b } = e;
    const array = new PlainArray(e, given);
    array.set("length", b.sub(array.get("length"), 1));
    if (end === "last") return;
    array.set("data", array.slotAt(i64.const(1)));
    array.set("capacity", b.sub(array.get("capacity"), 1));
  },
};
