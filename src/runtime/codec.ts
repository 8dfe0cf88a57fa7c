// How each type of value crosses between JavaScript and native code: in memory, and as an argument or a result.
import { floatFromBits, floatToBits } from "../ir/float-bits.js";
import type { FloatType } from "../ir/types.js";
import {
  checkBoolean,
  checkList,
  checkNumber,
  checkString,
  pointerCheck,
  refuse,
  smallIntegerCheck,
  wideIntegerCheck,
  type Check,
  type NativePointer,
  type Signedness,
} from "./conversions.js";
import { readString, type Wire } from "./koffi.js";
import { addressOf } from "./reference.js";

/** Holds what a pointer written at `offset` points into, for as long as that pointer may be used. */
export type Keep = (offset: number, target: unknown) => void;

/** How values of one type are read from and written to memory. */
export interface Codec {
  readonly size: number;
  readonly align: number;
  readonly read: (view: DataView, offset: number) => unknown;
  readonly write: (view: DataView, offset: number, value: unknown, where: string, keep: Keep) => void;
}

/** How values of one type travel as an argument or result of a koffi call. */
export interface Passing {
  readonly wire: Wire;
  readonly toNative: Check<unknown>;
  readonly fromNative: (value: never) => unknown;
}

/** Both ways in which a type's values cross the boundary. koffi cannot pass a type with no `passing`, so that goes in a frame. */
export interface Crossing extends Codec {
  readonly passing?: Passing;
  /** The crossing to use for an argument, where that differs from the one for a field. */
  readonly asArgument?: Crossing | undefined;
}

/** `crossing`, with each value going through `convert` on its way to native code. */
export function convertingFirst({ size, align, read, write, passing }: Crossing, convert: Check<unknown>): Crossing {
  return {
    size,
    align,
    read,
    write: (view, at, value, where, keep) => write(view, at, convert(value, where), where, keep),
    passing: passing && { ...passing, toNative: (value, where) => passing.toNative(convert(value, where), where) },
  };
}

export const unchanged = <Item>(value: Item): Item => value;

export function readBits(view: DataView, offset: number, size: number): bigint {
  let bits = 0n;
  for (let i = size - 1; i >= 0; i--) bits = (bits << 8n) | BigInt(view.getUint8(offset + i));
  return bits;
}

export function writeBits(view: DataView, offset: number, size: number, bits: bigint): void {
  for (let i = 0; i < size; i++) view.setUint8(offset + i, Number(BigInt.asUintN(8, bits >> BigInt(8 * i))));
}

export const bytesIn = (view: DataView, offset: number, size: number): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset + offset, size);

/** Writes aside first, so that a part that is refused leaves the memory as it was. */
export function writeWhole(
  codec: Codec,
  view: DataView,
  offset: number,
  value: unknown,
  where: string,
  keep: Keep,
): void {
  if (typeof value !== "object" || (codec as Crossing).passing) return codec.write(view, offset, value, where, keep);
  const staged = bytesIn(view, offset, codec.size).slice();
  const kept: [number, unknown][] = [];
  codec.write(new DataView(staged.buffer), 0, value, where, (at, target) => kept.push([offset + at, target]));
  bytesIn(view, offset, codec.size).set(staged);
  for (const [at, target] of kept) keep(at, target);
}

type Layout = Pick<Codec, "size" | "align">;

export const voidCrossing: Crossing = {
  size: 0,
  align: 1,
  read: () => undefined,
  write: () => undefined,
  passing: { wire: "void", toNative: () => undefined, fromNative: () => undefined },
};

export const booleanCrossing: Crossing = {
  size: 1,
  align: 1,
  read: (view, offset) => (view.getUint8(offset) & 1) === 1,
  write: (view, offset, value, where) => view.setUint8(offset, checkBoolean(value, where)),
  passing: { wire: "int32", toNative: checkBoolean, fromNative: (value: number) => (value & 1) === 1 },
};

function smallIntegerCrossing(bits: number, signedness: Signedness, layout: Layout): Crossing {
  const check = smallIntegerCheck(bits, signedness);
  const shift = 32 - bits;
  // Native code leaves the upper bits of a narrow result undefined.
  const extend =
    signedness === "unsigned"
      ? (value: number) => (value << shift) >>> shift
      : (value: number) => (value << shift) >> shift;
  const passing: Passing = {
    wire: "int32",
    toNative: (value, where) => extend(check(value, where)) | 0,
    fromNative: extend,
  };
  const mask = -1 >>> shift;
  if (bits <= 8) {
    return {
      ...layout,
      passing,
      read: (view, at) => extend(view.getUint8(at)),
      write: (view, at, value, where) => view.setUint8(at, check(value, where) & mask),
    };
  }
  if (bits <= 16) {
    return {
      ...layout,
      passing,
      read: (view, at) => extend(view.getUint16(at, true)),
      write: (view, at, value, where) => view.setUint16(at, check(value, where) & mask, true),
    };
  }
  return {
    ...layout,
    passing,
    read: (view, at) => extend(view.getInt32(at, true)),
    write: (view, at, value, where) => view.setInt32(at, check(value, where) & mask, true),
  };
}

export function integerCrossing(bits: number, signedness: Signedness, layout: Layout): Crossing {
  if (bits <= 32) return smallIntegerCrossing(bits, signedness, layout);
  const check = wideIntegerCheck(bits, signedness);
  const isUnsigned = signedness === "unsigned";
  if (bits === 64) {
    return {
      ...layout,
      read: isUnsigned ? (view, at) => view.getBigUint64(at, true) : (view, at) => view.getBigInt64(at, true),
      write: (view, at, value, where) => view.setBigInt64(at, BigInt(check(value, where)), true),
      passing: { wire: isUnsigned ? "uint64" : "int64", toNative: check, fromNative: BigInt },
    };
  }
  const stored = Math.ceil(bits / 8);
  return {
    ...layout,
    read: (view, at) => BigInt[isUnsigned ? "asUintN" : "asIntN"](bits, readBits(view, at, stored)),
    write: (view, at, value, where) => writeBits(view, at, stored, BigInt.asUintN(bits, BigInt(check(value, where)))),
  };
}

export function floatCrossing({ format, bits }: FloatType, layout: Layout): Crossing {
  if (format === "double" || format === "float") {
    const isDouble = format === "double";
    return {
      ...layout,
      read: isDouble ? (view, at) => view.getFloat64(at, true) : (view, at) => view.getFloat32(at, true),
      write: isDouble
        ? (view, at, value, where) => view.setFloat64(at, checkNumber(value, where), true)
        : (view, at, value, where) => view.setFloat32(at, checkNumber(value, where), true),
      passing: { wire: format, toNative: checkNumber, fromNative: unchanged },
    };
  }
  return {
    ...layout,
    read: (view, at) => floatFromBits(readBits(view, at, bits / 8), format),
    write: (view, at, value, where) => writeBits(view, at, bits / 8, floatToBits(checkNumber(value, where), format)),
  };
}

export function toAddress(pointer: NativePointer): bigint {
  if (typeof pointer === "bigint") return pointer;
  return pointer ? addressOf(pointer) : 0n;
}

export function pointerCrossing(check: Check<NativePointer>, wrap: (address: bigint) => unknown): Crossing {
  const fromNative = (address: bigint | null): unknown => (address ? wrap(address) : null);
  return {
    size: 8,
    align: 8,
    read: (view, at) => fromNative(view.getBigUint64(at, true)),
    write(view, at, value, where, keep) {
      view.setBigUint64(at, toAddress(check(value, where)), true);
      keep(at, value);
    },
    passing: { wire: "void *", toNative: check, fromNative },
  };
}

const makeStringCrossing = (): Crossing => ({
  ...pointerCrossing(pointerCheck(), readString),
  write(view, at, value, where, keep) {
    const text = checkString(value, where);
    const bytes = text === null ? null : Buffer.from(`${text}\0`);
    view.setBigUint64(at, toAddress(bytes), true);
    keep(at, bytes);
  },
  passing: { wire: "str", toNative: checkString, fromNative: unchanged },
});

/** It is marked as pure so that a bundler drops it from a package's run time, which must not import koffi. */
export const stringCrossing = /* @__PURE__ */ makeStringCrossing();

/** An array in JavaScript, whose element `index` is at `offsetOf(index)`. */
export function listCodec(
  length: number,
  codecOf: (index: number) => Codec,
  offsetOf: (index: number) => number,
  { size, align }: Layout,
): Codec {
  return {
    size,
    align,
    read: (view, at) => Array.from({ length }, (_, index) => codecOf(index).read(view, at + offsetOf(index))),
    write(view, at, value, where, keep) {
      const list = checkList(value, length, where);
      for (let index = 0; index < length; index++)
        codecOf(index).write(view, at + offsetOf(index), list[index], `element ${index} of ${where}`, keep);
    },
  };
}

/** An array of bytes that holds UTF-8, up to a NUL or to its end. */
export function textCodec(length: number): Codec {
  const bytesAt = (view: DataView, at: number): Buffer => Buffer.from(view.buffer, view.byteOffset + at, length);
  return {
    size: length,
    align: 1,
    read(view, at) {
      const bytes = bytesAt(view, at);
      return bytes.toString("utf8", 0, bytes.includes(0) ? bytes.indexOf(0) : length);
    },
    write(view, at, value, where) {
      const text = checkString(value, where) ?? refuse(where, "a string", value);
      const needed = Buffer.byteLength(text);
      if (needed > 0 && needed >= length)
        throw new RangeError(`${where} holds ${length - 1} bytes and a NUL; got ${needed} bytes`);
      bytesAt(view, at).fill(0).write(text);
    },
  };
}
