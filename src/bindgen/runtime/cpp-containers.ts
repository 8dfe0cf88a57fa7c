// Strings and the standard containers, which cross as copies, each in a blob. A string's items are bytes, and a
// vector's may be numbers or strings. Any other container has a word for each item, which holds what would have
// travelled for that item alone.
import { array } from "../../c/arrays.js";
import { copies } from "../../c/pointers.js";
import type { CType } from "../../c/type.js";
import { encodeText } from "../../ir/text.js";
import { toAddress } from "../../runtime/codec.js";
import { arrayKindOf, refuse, type Check, type NativePointer } from "../../runtime/conversions.js";
import { readString, type Wire } from "../../runtime/koffi.js";
import { passingOf } from "../../runtime/native-function.js";
import { pointerIn } from "../../runtime/reference.js";
import { bytesAt, newBlob, readBlobString, readStrings, readWord } from "./blobs.js";
import { passes, receive, viaPointer, withLifetime, type CppType } from "./cpp-type.js";
import { elementTypes } from "./kinds.js";
import type { Call } from "./lifetimes.js";
import { forWholeNumber, ranks } from "./ranks.js";
import type { ShimCalls } from "./shim-calls.js";

/** A byte that is not UTF-8 is a lone surrogate in JavaScript, as in the strings of IR. */
const isEncodable = (text: string): boolean => text.isWellFormed() || !/(?![\udc80-\udcff])\p{Surrogate}/u.test(text);

function encodeString(value: unknown, where: string): Buffer {
  if (typeof value === "string" && value.isWellFormed()) {
    const size = Buffer.byteLength(value);
    const blob = newBlob(size, size);
    blob.write(value, 8);
    return blob;
  }
  const bytes = typeof value === "string" && isEncodable(value) ? encodeText(value) : value;
  if (!(bytes instanceof Uint8Array)) refuse(where, "a string that UTF-8 can hold, or a Uint8Array", value);
  const blob = newBlob(bytes.length, bytes.length);
  blob.set(bytes, 8);
  return blob;
}

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || arrayKindOf(value) !== undefined;

const isPlainObject = (value: unknown): value is object =>
  Object.prototype.toString.call(value) === "[object Object]" && pointerIn(value) === undefined;

function numbersType(element: CType, calls: ShimCalls): CppType {
  const toNative: Check<unknown> = (value, where) => {
    if (!isList(value)) refuse(where, `an array of ${element}`, value);
    const blob = newBlob(value.length, value.length * element.size);
    const view = new DataView(blob.buffer, blob.byteOffset);
    if (element.arrayKind && value instanceof element.arrayKind)
      blob.set(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), 8);
    else array(element, value.length).crossing.write(view, 8, value, where, () => {});
    return blob;
  };
  const read = (address: bigint): unknown => {
    const type = array(element, Number(readWord(address)));
    const numbers = type.read(type.wrap(address + 8n)) as object;
    elementTypes.set(numbers, element);
    return numbers;
  };
  const rank = (value: unknown): number | undefined => {
    if (!isList(value) || !passes(toNative, value)) return undefined;
    return arrayKindOf(value) === element.arrayKind?.name
      ? 0
      : ranks.convertedNumbers + forWholeNumber.indexOf(element.identity);
  };
  return { crossing: viaPointer(toNative, (address) => calls.take(address, read)), rank, isUsual: isList };
}

type Item = readonly [type: CppType, value: unknown];

function storeAsWord(view: DataView, at: number, wire: Wire, native: unknown): void {
  if (wire === "double") view.setFloat64(at, native as number, true);
  else if (wire === "float") view.setFloat32(at, native as number, true);
  else if (wire === "void *" || wire === "str") view.setBigUint64(at, toAddress(native as NativePointer), true);
  else view.setBigInt64(at, BigInt(native as number), true);
}

function wordAs(wire: Wire, view: DataView, at: number): unknown {
  if (wire === "double") return view.getFloat64(at, true);
  if (wire === "float") return view.getFloat32(at, true);
  if (wire === "int32") return view.getInt32(at, true);
  if (wire === "uint32") return view.getUint32(at, true);
  if (wire === "int64") return view.getBigInt64(at, true);
  const word = view.getBigUint64(at, true);
  if (wire === "uint64") return word;
  if (word === 0n) return null;
  return wire === "str" ? readString(word) : word;
}

/** The blob keeps alive what its words point to. */
function packWords(count: number, items: readonly Item[], where: string): Buffer {
  const blob = newBlob(count, 8 * items.length);
  const view = new DataView(blob.buffer, blob.byteOffset);
  const parts = items.map(([type, value], index) => {
    const { wire, toNative } = passingOf(type.crossing);
    const given = toNative(value, `element ${index} of ${where}`);
    const native = typeof given === "string" ? Buffer.from(`${given}\0`) : given;
    storeAsWord(view, 8 + 8 * index, wire, native);
    return native;
  });
  return Object.assign(blob, { parts });
}

interface Shape {
  /** For messages. */
  wanted: string;
  /** The count and the items of a value, if it has this shape. */
  split(value: unknown): [count: number, items: Item[]] | undefined;
  /** The types of the words in a blob with this count. */
  typesFor(count: number): CppType[];
  join(items: unknown[], count: number): unknown;
  /** Added to the rank of a value that is not of the most natural kind. */
  penalty?(value: unknown): number;
}

function wordsType(parts: readonly CppType[], shape: Shape, calls: ShimCalls): CppType {
  const toNative: Check<unknown> = (value, where) =>
    packWords(...(shape.split(value) ?? refuse(where, shape.wanted, value)), where);
  const read = (blob: bigint, call: Call | undefined): unknown => {
    const count = Number(readWord(blob));
    const types = shape.typesFor(count);
    const bytes = bytesAt(blob + 8n, 8 * types.length);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const items = types.map((type, index) =>
      receive(type, wordAs(passingOf(type.crossing).wire, view, 8 * index), call),
    );
    const value = shape.join(items, count);
    if (typeof value === "object" && value !== null && pointerIn(value) === undefined) copies.add(value);
    return value;
  };
  const rank = (value: unknown): number | undefined => {
    const items = shape.split(value)?.[1];
    const worst = items?.reduce((most, [type, item]) => Math.max(most, type.rank(item) ?? Infinity), 0) ?? Infinity;
    return worst === Infinity ? undefined : worst + (shape.penalty?.(value) ?? 0);
  };
  const itemsOf = (value: unknown): Item[] => shape.split(value)?.[1] ?? [];
  return {
    ...withLifetime(toNative, (blob, call) => calls.take(blob, () => read(blob, call))),
    rank,
    mayBeKept: parts.some((part) => part.mayBeKept),
    takes: parts.some((part) => part.takes)
      ? (value) => itemsOf(value).flatMap(([type, item]) => type.takes?.(item) ?? [])
      : undefined,
  };
}

const repeated = (types: readonly CppType[], count: number): CppType[] =>
  Array.from({ length: count * types.length }, (_, index) => types[index % types.length]);

const listOf = (element: CppType, values: ArrayLike<unknown>): [number, Item[]] => [
  values.length,
  Array.from(values, (value) => [element, value]),
];

const shapes = {
  list: (element: CppType): Shape => ({
    wanted: "an array",
    split: (value) => (isList(value) ? listOf(element, value) : undefined),
    typesFor: (count) => repeated([element], count),
    join: (items) => items,
  }),

  set: (element: CppType): Shape => ({
    wanted: "a Set or an array",
    split: (value) => (value instanceof Set || isList(value) ? listOf(element, Array.from(value)) : undefined),
    typesFor: (count) => repeated([element], count),
    join: (items) => new Set(items),
    penalty: (value) => (value instanceof Set ? 0 : ranks.otherCollection),
  }),

  map: (key: CppType, mapped: CppType): Shape => ({
    wanted: "a Map or a plain object",
    split(value) {
      if (!(value instanceof Map) && !isPlainObject(value)) return undefined;
      const entries = value instanceof Map ? [...value] : Object.entries(value);
      const items = entries.flatMap(([name, item]): Item[] => [
        [key, name],
        [mapped, item],
      ]);
      return [entries.length, items];
    },
    typesFor: (count) => repeated([key, mapped], count),
    join: (items, count) =>
      new Map(Array.from({ length: count }, (_, index) => [items[2 * index], items[2 * index + 1]])),
    penalty: (value) => (value instanceof Map ? 0 : ranks.otherCollection),
  }),

  optional: (element: CppType): Shape => ({
    wanted: "a value or null",
    split: (value) => listOf(element, value === null || value === undefined ? [] : [value]),
    typesFor: (count) => repeated([element], count),
    join: (items, count) => (count === 0 ? null : items[0]),
    penalty: () => ranks.wrapped,
  }),

  tuple: (...types: CppType[]): Shape => ({
    wanted: `an array of ${types.length}`,
    split: (value) =>
      Array.isArray(value) && value.length === types.length
        ? [types.length, types.map((type, index) => [type, value[index]])]
        : undefined,
    typesFor: () => types,
    join: (items) => items,
    penalty: () => ranks.wrapped,
  }),

  /** A list in braces with names. */
  fields: (...parts: (string | CppType)[]): Shape => {
    const [names, types] = [parts.slice(0, parts.length / 2) as string[], parts.slice(parts.length / 2) as CppType[]];
    return {
      wanted: `an object with ${names.join(", ")}`,
      split: (value) =>
        isPlainObject(value) && Object.keys(value).join() === names.join()
          ? [types.length, Object.values(value).map((item, index) => [types[index], item])]
          : undefined,
      typesFor: () => types,
      join: (items) => items,
      penalty: () => ranks.wrapped,
    };
  },

  /** The count is the index of the alternative. */
  variant: (...types: CppType[]): Shape => ({
    wanted: "a value of one of the variant's types",
    split(value) {
      const fits = types.map((type) => type.rank(value) ?? Infinity);
      const best = fits.indexOf(Math.min(...fits));
      return fits[best] === Infinity ? undefined : [best, [[types[best], value]]];
    },
    typesFor: (index) => [types[index]],
    join: (items) => items[0],
    penalty: () => ranks.wrapped,
  }),
};

/** Puts what C++ has made of an array, a Map, a Set or a plain object back in it. */
export function refill(target: unknown, content: unknown): void {
  if (target instanceof Map || target instanceof Set) target.clear();
  if (target instanceof Map) for (const [key, value] of content as Map<unknown, unknown>) target.set(key, value);
  else if (target instanceof Set) for (const value of content as Set<unknown>) target.add(value);
  else if (Array.isArray(target)) {
    target.length = 0;
    for (const value of content as Iterable<unknown>) target.push(value);
  }
}

export function containerTypes(calls: ShimCalls): Record<string, unknown> {
  const text = (rank: number): CppType => ({
    crossing: viaPointer(encodeString, (address) => calls.take(address, readBlobString)),
    rank(value) {
      if (typeof value === "string") return isEncodable(value) ? rank : undefined;
      return value instanceof Uint8Array ? rank + ranks.bytesAsString : undefined;
    },
    isUsual: (value) => typeof value === "string",
  });
  const encodeStrings: Check<unknown> = (value, where) => {
    if (!Array.isArray(value)) refuse(where, "an array of strings", value);
    const blobs = value.map((each, index) => encodeString(each, `element ${index} of ${where}`));
    return Buffer.concat([newBlob(value.length, 0), ...blobs]);
  };
  const composites = Object.entries(shapes).map(([name, shapeOf]) => [
    name,
    (...parts: [CppType, CppType]) => wordsType(parts, shapeOf(...parts), calls),
  ]);
  return {
    ...(Object.fromEntries(composites) as Record<string, unknown>),
    string: text(ranks.string),
    stringView: text(ranks.stringView),
    strings: {
      crossing: viaPointer(encodeStrings, (address) => calls.take(address, readStrings)),
      rank: (value) => (Array.isArray(value) && value.every((each) => typeof each === "string") ? 0 : undefined),
    } satisfies CppType,
    numbers: (element: CType) => numbersType(element, calls),
    /** A typed array's own memory, with its length. */
    span(element: CType): CppType {
      const fits = (value: unknown): boolean => arrayKindOf(value) === element.arrayKind?.name;
      const toNative: Check<unknown> = (value, where) => {
        if (!fits(value)) refuse(where, `a typed array of ${element}`, value);
        return BigUint64Array.of(BigInt((value as Uint8Array).length), toAddress(value as Uint8Array));
      };
      return { crossing: viaPointer(toNative, () => null), rank: (value) => (fits(value) ? ranks.span : undefined) };
    },
    /** `std::monostate`, `std::nullptr_t`, and the result of a void function in a list. */
    nothing: {
      crossing: viaPointer(
        (value, where) => (value === null ? null : refuse(where, "null", value)),
        () => null,
      ),
      rank: (value) => (value === null ? 0 : undefined),
    } satisfies CppType,
    /** A reference through which C++ changes a container. What it makes of that is put back. */
    changed(type: CppType): CppType {
      const canRefill = (value: unknown): boolean =>
        Array.isArray(value) || value instanceof Map || value instanceof Set;
      const { toNative, fromNative } = passingOf(type.crossing);
      const check: Check<unknown> = (value, where) =>
        canRefill(value) ? toNative(value, where) : refuse(where, "an array, a Map or a Set, for C++ to change", value);
      const crossing = viaPointer(check, fromNative as (address: bigint) => unknown);
      return { ...type, crossing, rank: (value) => (canRefill(value) ? type.rank(value) : undefined) };
    },
    movable(type: CppType): CppType {
      const rank = (value: unknown): number | undefined => {
        const found = type.rank(value);
        return found === undefined ? undefined : found + ranks.rvalueReference;
      };
      return { ...type, rank };
    },
  };
}
