// The methods and constructors of typed arrays and DataViews.
import type { Callback, Intrinsics, List } from "./intrinsics.js";

declare const $: Intrinsics;

interface Kind {
  new (length: number): List;
  readonly name: string;
  readonly BYTES_PER_ELEMENT: number;
}

export const typedArrayMethods = {
  subarray(this: List, start: number, end: number): List {
    const from = $.position(start, this.length, 0);
    return $.view(this, from, Math.max($.position(end, this.length, this.length) - from, 0));
  },

  set(this: List, source: List, offset: number): void {
    const [start, n] = [$.integer(offset), source.length];
    if (start < 0 || start + n > this.length) throw new RangeError("offset is out of bounds");
    if ($.haveOneClass(this, source)) return $.move(this, start, source, 0, n);
    let items = source;
    if (ArrayBuffer.isView(source)) {
      // The two may share their memory.
      items = $.like(source, n);
      $.move(items, 0, source, 0, n);
    }
    for (let i = 0; i < n; i++) $.put(this, start + i, $.value(items, i));
  },
};

export const typedArrayHelpers = {
  /** `Float64Array.from` and the like, whose `this` is the class. */
  typedArrayFrom(this: Kind, source: List, callback: Callback | undefined, self: unknown): List {
    // A callback may change the source, which is read whole before that.
    const items = !callback && (Array.isArray(source) || ArrayBuffer.isView(source)) ? source : Array.from(source);
    const n = items.length;
    const result = new this(n);
    for (let i = 0; i < n; i++) {
      const item = $.lacks(items, i) ? undefined : $.item(items, i);
      $.put(result, i, callback ? callback.call(self, item, i) : item);
    }
    return result;
  },

  typedArrayOver(kind: Kind, buffer: ArrayBuffer, offset: number, length: number | undefined): List {
    const [size, start, total] = [kind.BYTES_PER_ELEMENT, $.integer(offset), buffer.byteLength];
    if (start < 0) throw new RangeError(`Start offset ${start} is outside the bounds of the buffer`);
    if (start % size !== 0) throw new RangeError(`start offset of ${kind.name} should be a multiple of ${size}`);
    if (length === undefined) {
      if (total % size !== 0) throw new RangeError(`byte length of ${kind.name} should be a multiple of ${size}`);
      if (start > total) throw new RangeError(`Start offset ${start} is outside the bounds of the buffer`);
      return $.viewAs(buffer, kind, start, Math.trunc((total - start) / size));
    }
    const count = $.integer(length);
    if (count < 0 || start + count * size > total) throw new RangeError(`Invalid typed array length: ${count}`);
    return $.viewAs(buffer, kind, start, count);
  },

  dataViewOver(buffer: ArrayBuffer, offset: number, length: number | undefined): List {
    const [start, total] = [$.integer(offset), buffer.byteLength];
    if (start < 0 || start > total) throw new RangeError(`Start offset ${start} is outside the bounds of the buffer`);
    const count = length === undefined ? total - start : $.integer(length);
    if (count < 0 || start + count > total) throw new RangeError(`Invalid DataView length ${count}`);
    return $.viewAs(buffer, DataView, start, count);
  },

  sliceOfBuffer(this: ArrayBuffer, start: number, end: number): ArrayBuffer {
    return new Uint8Array(new Uint8Array(this).subarray(start, end)).buffer;
  },
};
