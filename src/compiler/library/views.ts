// Typed arrays, DataViews and ArrayBuffers: making them, and views of the same memory.
import { primitiveBits } from "../../ir/instructions/cast-rules.js";
import { arrayType, i64, i8, intType, ptr } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import type { Owner, TypedArray } from "../../runtime/reference.js";
import { elementOfKind, longestArray, type Element } from "../hir/elements.js";
import { rangeError } from "../hir/makers.js";
import { integers, isWithin, type Range } from "../hir/range.js";
import {
  anyLength,
  booleanType,
  bufferType,
  constantOf,
  dataViewType,
  numberType,
  rangeOf,
  stringType,
  typedArrayType,
  typeOfConstant,
  undefinedType,
  type Type,
} from "../hir/types.js";
import { arrayKindOf } from "../../runtime/conversions.js";
import { symbolFor } from "../lower/constants.js";
import { byteAt, wordAt, type Emitter, type Primitive } from "../lower/emitter.js";
import { check } from "../lower/failures.js";
import { allocateBuffer, distance } from "../lower/heap.js";
import { bufferWords, idBits } from "../lower/layout.js";
import { booleanValue, integerValue, native, type Native } from "../lower/native.js";
import { fromElement, toElement, typeOfElement } from "./machine-values.js";

export function bytesPerItem([member]: Type): number {
  if (member.kind === "typedArray") return member.element.kind.BYTES_PER_ELEMENT;
  return member.kind === "string" ? 2 : 1;
}

function asLength({ low, high }: Range): Range {
  return low > longestArray || high < 0 ? anyLength : integers(Math.max(low, 0), Math.min(high, longestArray));
}

export interface NewView {
  /** Without it, this makes an ArrayBuffer. */
  readonly element?: Element;
  readonly isOnStack?: boolean;
}

/** New, zeroed memory. The length is an integer. */
export const newView: Primitive<NewView> = {
  name: "newView",
  spell: ({ element, isOnStack }) => `${element?.name ?? "buffer"}${isOnStack ? "; on the stack" : ""}`,
  type: ([length], { element }) => (element ? typedArrayType(element, asLength(rangeOf(length))) : bufferType),
  effects: ({ detail, operandTypes: [length] }) => ({
    allocates: !detail.isOnStack,
    fails: !isWithin(rangeOf(length), 0, longestArray),
    isPinned: true,
  }),
  lower(e, [length], { type, detail: { element, isOnStack } }) {
    const { b } = e;
    const byteLength = b.mul(length.int, bytesPerItem(type));
    if (isOnStack) {
      const data = b.local(arrayType(i8, rangeOf(length.type).high * bytesPerItem(type)), undefined, {
        align: 16,
      }).address;
      b.intrinsic("memset", [data, 0, byteLength, false]);
      return native(type, { data, length: length.int, owner: ptr.zero(), id: i64.const(0) });
    }
    const error = element
      ? rangeError("Invalid typed array length: ", "")
      : rangeError("Array buffer allocation failed");
    check(e, b.icmp("ule", length.int, longestArray), error, () => [length]);
    const owner = allocateBuffer(e, byteLength);
    return native(type, { data: wordAt(b, owner, bufferWords.data), length: length.int, owner, id: i64.const(0) });
  },
};

const arrayOwner = (array: ArrayBufferView, size = array.byteLength): Owner => ({
  get isDisposed(): boolean {
    return array.byteLength < size;
  },
});

const typeOfArray = (array: TypedArray): Type =>
  typedArrayType(elementOfKind(arrayKindOf(array)) as Element, integers(array.length, array.length));

/** A typed array of JavaScript's that the function has captured for good. */
export const capturedArray: Primitive<TypedArray> = {
  name: "capturedArray",
  type: (_, array) => typeOfArray(array),
  lower({ unit }, _, { type, detail: array }) {
    if (!unit.arrays.includes(array)) {
      unit.arrays.push(array);
      unit.owners.add(arrayOwner(array));
    }
    const id = ((unit.arrays.indexOf(array) + 1) << idBits.handle) | Number(Buffer.isBuffer(array));
    const data = array.length === 0 ? ptr.zero() : symbolFor(unit, array);
    return native(type, { data, length: i64.const(array.length), owner: ptr.zero(), id: i64.const(id) });
  },
};

/** Each new view is a new object, even of the same memory. The count wraps before it could look like a tag. */
function idOfNewView({ b, context }: Emitter, id: Value): Value {
  const count = b.add(context.get("viewCount"), 1);
  context.set("viewCount", count);
  return b.or(b.and(id, 2 ** idBits.view - 1), b.shl(b.or(b.and(count, 2 ** 23 - 1), 2 ** 23), idBits.view));
}

/** What a new view is of: the same kind as its source, or over an ArrayBuffer, a typed array or a DataView. */
export type ViewKind = "same" | "dataView" | Element;

/** A view from an item of its first operand on, of some length. Both are known to fit. */
export const view: Primitive<ViewKind> = {
  name: "view",
  spell: (kind) => (typeof kind === "string" ? kind : kind.name),
  type([[source], start, length], kind) {
    if (kind === "dataView") return dataViewType;
    if (kind !== "same") return typedArrayType(kind, asLength(rangeOf(length)));
    if (source.kind === "typedArray") return typedArrayType(source.element, asLength(rangeOf(length)));
    const [text, from, count] = [[source], start, length].map((type) => constantOf(type)?.value);
    const isKnown = text !== undefined && from !== undefined && count !== undefined;
    return isKnown ? typeOfConstant((text as string).substr(from as number, count as number)) : stringType;
  },
  effects: () => ({ isPinned: true }),
  lower(e, [source, start, length], { type }) {
    const { b } = e;
    const [from, count] = [start, length].map((each) => e.convert(each, numberType(anyLength)).int);
    const data = byteAt(b, source.data, b.mul(from, bytesPerItem(source.type)));
    if (type[0].kind === "string") return native(type, { data, length: count });
    return native(type, { data, length: count, owner: source.owner, id: idOfNewView(e, source.id) });
  },
};

export const isNodeBuffer: Primitive = {
  name: "isNodeBuffer",
  type: ([[array]]) =>
    array.kind === "typedArray" && array.element.name === "u8" ? booleanType : typeOfConstant(false),
  lower: ({ b }, [{ id }]) => booleanValue(b.icmp("ne", b.and(id, 1), 0)),
};

/** The ArrayBuffer under a view. For one of JavaScript's, a table says where each handle's buffer is. */
export const bufferOf: Primitive = {
  name: "bufferOf",
  type: () => bufferType,
  effects: () => ({ fails: true }),
  lower(e, [{ owner, id }]) {
    const { b, unit, context } = e;
    unit.needs.hostBuffers = true;
    const ofOwner = (): Native => {
      const length = b.load(i64, wordAt(b, owner, bufferWords.byteLength));
      return native(bufferType, { data: wordAt(b, owner, bufferWords.data), length, owner, id: i64.const(0) });
    };
    const ofHost = (): Native => {
      const handle = b.lshr(b.and(id, 2 ** idBits.view - 1), idBits.handle);
      const table = context.get("hostBuffers", ptr);
      const isKnown = b.and(b.icmp("ne", handle, 0), b.icmp("ne", table, null));
      check(e, isKnown, () => new TypeError("an array in C's memory has no buffer in compiled code"));
      const [data, length, bufferId] = [0, 1, 2].map((word) =>
        b.load(i64, wordAt(b, table, b.add(b.mul(handle, 3), word))),
      );
      return native(bufferType, { data: b.inttoptr(data, ptr), length, owner, id: bufferId });
    };
    const buffer = e.choose(b.icmp("ne", owner, null), bufferType, ofOwner, ofHost);
    const tooLarge = (): Error => new RangeError(`compiled code takes buffers of at most ${longestArray} bytes`);
    check(e, b.icmp("ule", buffer.length, longestArray), tooLarge);
    return buffer;
  },
};

/** Where a view starts in its buffer, which is the second operand. */
export const byteOffset: Primitive = {
  name: "byteOffset",
  type: () => numberType(anyLength),
  lower: ({ b }, [view, buffer]) => integerValue(distance(b, buffer.data, view.data)),
};

/** Copies some items from one view to another of the same kind: `(to, toStart, from, fromStart, count)`. All are known to fit. */
export const moveItems: Primitive = {
  name: "moveItems",
  type: () => undefinedType,
  effects: () => ({ reads: ["memory"], writes: ["memory"] }),
  lower(e, [to, toStart, from, fromStart, count]) {
    const { b } = e;
    const bytes = (items: Native): Value => b.mul(e.convert(items, numberType(anyLength)).int, bytesPerItem(to.type));
    const args = [byteAt(b, to.data, bytes(toStart)), byteAt(b, from.data, bytes(fromStart)), bytes(count), false];
    e.unit.touching("memory", b.intrinsic("memmove", args));
  },
};

function addressInDataView(e: Emitter, view: Native, offset: Native, { kind }: Element): Value {
  const { b } = e;
  const isInside = b.and(
    b.icmp("sge", offset.int, 0),
    b.icmp("sle", b.add(offset.int, kind.BYTES_PER_ELEMENT), view.length),
  );
  check(e, isInside, () => new RangeError("Offset is outside the bounds of the DataView"));
  return byteAt(b, view.data, offset.int);
}

/** Every machine that we run on is little-endian. */
function inByteOrder({ b }: Emitter, bits: Value, isLittleEndian: Native): Value {
  return bits.type === i8 ? bits : b.select(isLittleEndian.flag, bits, b.intrinsic("bswap", [bits]));
}

/** `(view, offset, isLittleEndian)` */
export const readDataView: Primitive<Element> = {
  name: "readDataView",
  spell: ({ name }) => name,
  type: (_, element) => typeOfElement(element),
  effects: () => ({ reads: ["memory"], fails: true }),
  lower(e, [view, offset, isLittleEndian], { detail: element }) {
    const { b } = e;
    const address = addressInDataView(e, view, offset, element);
    const bits = e.unit.touching("memory", b.load(intType(primitiveBits(element.type)), address, { align: 1 }));
    return fromElement(b, element, b.bitcast(inByteOrder(e, bits, isLittleEndian), element.type));
  },
};

/** `(view, offset, value, isLittleEndian)` */
export const writeDataView: Primitive<Element> = {
  name: "writeDataView",
  spell: ({ name }) => name,
  type: () => undefinedType,
  effects: () => ({ writes: ["memory"], fails: true }),
  lower(e, [view, offset, value, isLittleEndian], { detail: element }) {
    const { b } = e;
    const address = addressInDataView(e, view, offset, element);
    const bits = b.bitcast(toElement(b, element, value), intType(primitiveBits(element.type)));
    e.unit.touching("memory", b.store(inByteOrder(e, bits, isLittleEndian), address, { align: 1 }));
  },
};

function extentOf({ b }: Emitter, { type, data, length }: Native): [start: Value, end: Value] {
  const [member] = type;
  const start = b.ptrtoint(data, i64);
  const size = "record" in member ? member.record.size : bytesPerItem(type);
  return [start, b.add(start, member.kind === "struct" ? size : b.mul(length, size))];
}

/** How the memories of two views, structs or arrays of structs lie. */
export const placing: Primitive<"apart" | "same start"> = {
  name: "placing",
  spell: String,
  type: () => booleanType,
  lower(e, operands, { detail }) {
    const { b } = e;
    const [[start, end], [otherStart, otherEnd]] = operands.map((each) => extentOf(e, each));
    if (detail === "same start") return booleanValue(b.icmp("eq", start, otherStart));
    return booleanValue(b.or(b.icmp("ule", end, otherStart), b.icmp("ule", otherEnd, start)));
  },
};
