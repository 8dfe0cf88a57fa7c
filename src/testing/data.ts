// The values that each side of a comparison gets a copy of. Functions, prototypes and the like are shared.
import { types } from "node:util";
import { pathOf } from "../compiler/front/realms.js";
import { isExotic } from "../compiler/front/samples.js";
import { fail } from "../ir/errors.js";
import { arrayKindOf } from "../runtime/conversions.js";
import { pointerIn, type TypedArray } from "../runtime/reference.js";
import { bytesAt, isSelfContained, structIn } from "./structs.js";

export const isObject = (value: unknown): value is Record<PropertyKey, unknown> => Object(value) === value;
export const isTypedArray = (value: unknown): value is TypedArray => arrayKindOf(value) !== undefined;

/** What native code reaches by its address: a typed array, a DataView, a buffer or a struct. */
export const isMemory = (value: unknown): boolean =>
  ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value) || structIn(value) !== undefined;

/** A plain array, a plain object or an instance, whose properties are all that there is to it. */
export function isContainer(value: unknown): value is Record<PropertyKey, unknown> {
  if (typeof value !== "object" || value === null || types.isProxy(value) || pointerIn(value) || pathOf(value))
    return false;
  return Array.isArray(value) || !isExotic(Object.getPrototypeOf(value) as object | null);
}

export function bytesOf(memory: object): Uint8Array {
  const place = structIn(memory);
  if (place) return bytesAt(place);
  return ArrayBuffer.isView(memory)
    ? new Uint8Array(memory.buffer, memory.byteOffset, memory.byteLength)
    : new Uint8Array(memory as ArrayBuffer);
}

export function viewKindOf(view: ArrayBufferView): string {
  return Buffer.isBuffer(view) ? "Buffer" : (arrayKindOf(view) ?? "DataView");
}

export function makeView(kind: string, buffer: ArrayBuffer, offset = 0, size = buffer.byteLength): ArrayBufferView {
  if (kind === "Buffer") return Buffer.from(buffer, offset, size);
  if (kind === "DataView") return new DataView(buffer, offset, size);
  const View = Reflect.get(globalThis, kind) as Float64ArrayConstructor;
  return new View(buffer, offset, size / View.BYTES_PER_ELEMENT);
}

/** Gives the memory for a copy. `index` counts the copies. */
export type Allocator = (size: number, index: number) => Uint8Array<ArrayBuffer>;

function copyMemory(memory: object, bytes: Uint8Array<ArrayBuffer>): object {
  bytes.set(bytesOf(memory));
  if (ArrayBuffer.isView(memory)) return makeView(viewKindOf(memory), bytes.buffer, bytes.byteOffset, bytes.length);
  return structIn(memory)?.type.wrap(bytes) ?? (bytes.length > 0 ? bytes.buffer : new ArrayBuffer(0));
}

/** The objects that can be reached from `root` through containers, each once. */
export function objectsIn(root: unknown): Set<object> {
  const found = new Set<object>(isObject(root) ? [root] : []);
  for (const each of found) {
    if (!isContainer(each)) continue;
    for (const key of Reflect.ownKeys(each)) {
      const value: unknown = Object.getOwnPropertyDescriptor(each, key)?.value;
      if (isObject(value)) found.add(value);
    }
  }
  return found;
}

/** A deep copy, in which what was one object is still one. */
export function copyData<Value>(root: Value, allocate: Allocator = (size) => new Uint8Array(size)): Value {
  const copies = new Map<unknown, object>();
  let count = 0;
  for (const each of objectsIn(root)) {
    if (isMemory(each)) copies.set(each, copyMemory(each, allocate(bytesOf(each).length, count++)));
    else if (isContainer(each))
      copies.set(each, Object.setPrototypeOf(Array.isArray(each) ? [] : {}, Object.getPrototypeOf(each) as object));
  }
  for (const [original, copy] of copies) {
    if (!isContainer(original)) continue;
    for (const key of Reflect.ownKeys(original)) {
      const property = Object.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      if (copies.has(property.value)) property.value = copies.get(property.value);
      Object.defineProperty(copy, key, property);
    }
    if (!Object.isExtensible(original)) Object.preventExtensions(copy);
  }
  return (copies.get(root) ?? root) as Value;
}

const overlap = (a: Uint8Array, b: Uint8Array): boolean =>
  a !== b &&
  a.buffer === b.buffer &&
  a.byteOffset < b.byteOffset + b.byteLength &&
  b.byteOffset < a.byteOffset + a.byteLength;

/** What a copy of it would lose, or share with the original. */
function obstacleIn(value: object): string | undefined {
  const place = structIn(value);
  if (place && !isSelfContained(place))
    return "a struct with a flexible array or a pointer that is not null, whose memory cannot be copied";
  if (!place && pointerIn(value)) return "a reference, whose memory cannot be copied; give a typed array";
  if (types.isProxy(value)) return "a Proxy, which cannot be copied; give plain data";
  if (!isContainer(value) || Array.isArray(value)) return undefined;
  const hasAccessor = Object.values(Object.getOwnPropertyDescriptors(value)).some((each) => !("value" in each));
  return hasAccessor
    ? "an object with a getter or setter of its own, which cannot be copied; give plain data"
    : undefined;
}

export function checkCopyable(args: readonly unknown[]): void {
  const objects = [...objectsIn(args)];
  const obstacle = objects.map(obstacleIn).find(Boolean);
  if (obstacle) fail("invalid-argument", `args gives ${obstacle}`);
  const ranges = objects.filter(isMemory).map(bytesOf);
  if (ranges.some((a) => ranges.some((b) => overlap(a, b))))
    fail("invalid-argument", "args gives arrays that partly overlap, and their copies would not");
}
