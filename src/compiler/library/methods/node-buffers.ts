// The methods of Node's Buffer.
import type { Intrinsics } from "./intrinsics.js";

declare const $: Intrinsics;

type Accessors = Record<string, (offset: number, ...rest: unknown[]) => number>;

export const bufferMethods = {
  copy(this: Uint8Array, target: Uint8Array, targetStart = 0, start = 0, end = this.length): number {
    const [to, from, stop] = [Math.floor(targetStart) || 0, Math.floor(start) || 0, Math.floor(end) || 0];
    if (to < 0 || from < 0 || from > this.length || stop < 0) throw new RangeError("a position is out of range");
    const count = Math.max(Math.min(Math.min(stop, this.length) - from, target.length - to), 0);
    if (count > 0) target.set(this.subarray(from, from + count), to);
    return count;
  },

  equals(this: Uint8Array, other: Uint8Array): boolean {
    if (this.length !== other.length) return false;
    for (let i = 0; i < this.length; i++) if (this[i] !== other[i]) return false;
    return true;
  },
};

export const bufferHelpers = {
  ifBuffer(bytes: Uint8Array, method: unknown): unknown {
    return $.isNodeBuffer(bytes) ? method : undefined;
  },

  isBuffer(value: unknown): boolean {
    return value instanceof Uint8Array && $.isNodeBuffer(value);
  },

  alloc(size: number, fill: number | undefined): Uint8Array {
    if (!(size >= 0)) throw new RangeError("the size of a Buffer is out of range");
    const bytes = $.asNodeBuffer(new Uint8Array(size));
    return fill === undefined ? bytes : bytes.fill(fill);
  },

  from(source: ArrayBuffer, offset: number | undefined, length: number | undefined): Uint8Array {
    if (typeof source === "number") throw new TypeError("Buffer.from does not take a number");
    if (typeof source === "string") $.refuseEncoding();
    return $.asNodeBuffer(new Uint8Array(source, offset, length));
  },

  /** `new Buffer`. */
  fromAnything(source: number | ArrayBuffer, offset: number | undefined, length: number | undefined): Uint8Array {
    return typeof source === "number" ? Buffer.alloc(source) : Buffer.from(source, offset, length);
  },

  read(this: Uint8Array, getter: string, size: number, isLittle: boolean, offset = 0): number {
    if (!Number.isInteger(offset) || offset < 0 || offset + size > this.length)
      throw new RangeError("the offset is outside the bounds of the Buffer");
    return ($.dataViewOf(this) as unknown as Accessors)[getter](offset, isLittle);
  },

  write(this: Uint8Array, type: string, size: number, isLittle: boolean, value: number, offset = 0): number {
    if (!Number.isInteger(offset) || offset < 0 || offset + size > this.length)
      throw new RangeError("the offset is outside the bounds of the Buffer");
    if (!type.startsWith("Float")) {
      const count = 2 ** (8 * size);
      const least = type.includes("Uint") ? 0 : -count / 2;
      // Past 53 bits, the most that fits is no double.
      if (value < least || (size < 8 ? value > least + count - 1 : value >= least + count))
        throw new RangeError("the value is out of range");
    }
    ($.dataViewOf(this) as unknown as Accessors)["set" + type](offset, value, isLittle);
    return offset + size;
  },
};
