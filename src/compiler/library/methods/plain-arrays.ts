// The methods that only plain arrays have.
import type { Callback, Intrinsics, List, Value } from "./intrinsics.js";

declare const $: Intrinsics;

export const plainArrayMethods = {
  pop(this: List): Value | undefined {
    if (this.length === 0) return undefined;
    const last = $.value(this, this.length - 1);
    $.shorten(this);
    return last;
  },

  shift(this: List): Value | undefined {
    if (this.length === 0) return undefined;
    const first = $.value(this, 0);
    $.dropFirst(this);
    return first;
  },

  unshift(this: List, ...items: Value[]): number {
    const n = this.length;
    $.grow(this, n + items.length);
    for (let i = n - 1; i >= 0; i--) $.put(this, i + items.length, $.raw(this, i));
    for (let i = 0; i < items.length; i++) $.put(this, i, $.item(items, i));
    return this.length;
  },

  splice(this: List, ...args: Value[]): List {
    const n = this.length;
    const start = $.position(args[0], n, 0);
    let count = args.length === 0 ? 0 : n - start;
    if (args.length > 1) count = Math.min(Math.max($.integer(args[1]), 0), count);
    const added = Math.max(args.length - 2, 0);
    const removed = $.like(this, count);
    for (let i = 0; i < count; i++) $.put(removed, i, $.raw(this, start + i));
    const by = added - count;
    if (by > 0) {
      $.grow(this, n + by);
      for (let i = n - 1; i >= start + count; i--) $.put(this, i + by, $.raw(this, i));
    } else if (by < 0) {
      for (let i = start + count; i < n; i++) $.put(this, i + by, $.raw(this, i));
      $.resize(this, n + by);
    }
    if (added > 0) $.put(this, start, args[2]);
    for (let i = 1; i < added; i++) $.put(this, start + i, $.item(args, i + 2));
    return removed;
  },

  toSpliced(this: List, ...args: [number, number]): List {
    const result = [...(this as Value[])];
    result.splice(...args);
    return result;
  },

  flat(this: List, depth = 1): List {
    const result: Value[] = [];
    for (let i = 0; i < this.length; i++) {
      if ($.lacks(this, i)) continue;
      const item: Value | Value[] = $.item(this, i);
      if (!Array.isArray(item) || !(depth >= 1)) result.push(item);
      else $.append(result, (item as Value[]).flat(depth - 1));
    }
    return result;
  },

  flatMap(this: List, callback: Callback, self: unknown): List {
    return (this as Value[]).map(callback, self).flat();
  },
};

export const plainArrayHelpers = {
  /** `push`, of one item. */
  pushOne(list: List, item: Value): void {
    const n = list.length;
    $.lengthen(list);
    $.put(list, n, item);
  },

  /** `delete list[index]` */
  deleteElement(list: List, index: number): boolean {
    if (index in list) $.put(list, $.integer(index), $.hole());
    return true;
  },

  pushAll(this: List, items: List): number {
    $.append(this, items);
    return this.length;
  },

  /** `concat`, of one argument. */
  concatOne(target: List, item: Value | List): void {
    if (!Array.isArray(item)) return void (target as unknown[]).push(item);
    const n = target.length;
    $.grow(target, n + item.length);
    for (let i = 0; i < item.length; i++) $.put(target, n + i, $.raw(item, i));
  },

  append(target: List, source: List): void {
    if (typeof source === "string") {
      for (const character of source as string) (target as unknown[]).push(character);
      return;
    }
    const [n, count] = [target.length, source.length];
    $.grow(target, n + count);
    for (let i = 0; i < count; i++) $.put(target, n + i, $.value(source, i));
  },

  /** `Array.from`. */
  arrayFrom(source: List, callback: Callback | undefined, self: unknown): List {
    const result: Value[] = [];
    const isList = Array.isArray(source) || ArrayBuffer.isView(source);
    // A callback may change the length of a plain array.
    if (isList ? Array.isArray(source) && callback : (source as never)[Symbol.iterator] !== undefined) {
      for (const item of source as never as Value[])
        result.push(callback ? callback.call(self, item, result.length) : item);
      return result;
    }
    const n = Math.max($.integer(source.length), 0);
    $.grow(result, n);
    for (let i = 0; i < n; i++) {
      let item: Value | undefined;
      if (!isList) item = source[i];
      else item = $.lacks(source, i) ? undefined : $.item(source, i);
      $.put(result, i, callback ? callback.call(self, item, i) : item);
    }
    return result;
  },

  minOfAll(values: List): number {
    let least = Infinity;
    for (let i = 0; i < values.length; i++) least = Math.min(least, $.value(values, i));
    return least;
  },

  maxOfAll(values: List): number {
    let most = -Infinity;
    for (let i = 0; i < values.length; i++) most = Math.max(most, $.value(values, i));
    return most;
  },

  hypotOfAll(values: List): number {
    let length = 0;
    for (let i = 0; i < values.length; i++) length = Math.hypot(length, $.value(values, i));
    return length;
  },

  /** `Math.sumPrecise`, by Shewchuk's method: the sum is kept as partial sums that do not overlap. */
  sumPrecise(values: List): number {
    const partials: number[] = [];
    // Terms that may overflow when they are added are counted apart, in units of 2^1023.
    let [units, special, isNegativeZero] = [0, 0, true];
    for (let i = 0; i < values.length; i++) {
      let x = $.value(values, i);
      if (typeof x !== "number") throw new TypeError("Math.sumPrecise takes only numbers");
      isNegativeZero &&= x === 0 && 1 / x < 0;
      if (!Number.isFinite(x)) special += x;
      else {
        let count = 0;
        for (let k = -1; k < partials.length; k++) {
          const unit = Math.abs(x) >= 2 ** 1022 ? Math.round(x / 2 ** 1023) : 0;
          units += unit;
          x = x - Math.sign(unit) * 2 ** 1023 - (unit - Math.sign(unit)) * 2 ** 1023;
          if (k + 1 === partials.length) break;
          const y = partials[k + 1];
          const high = x + y;
          const low = Math.abs(x) < Math.abs(y) ? x - (high - y) : y - (high - x);
          if (low !== 0) partials[count++] = low;
          x = high;
        }
        partials.length = count;
        partials.push(x);
      }
    }
    if (special !== 0 || isNegativeZero) return special !== 0 ? special : -0;
    return Math.abs(units) > 2 ? units * Infinity : $.roundPartials(partials, units);
  },

  /** The double nearest to the sum of some partials, the smallest first, and of up to two units of 2^1023. */
  roundPartials(partials: number[], units: number): number {
    // With units, the sum is at least 2^1022. Halving then loses only bits that matter for their sign alone.
    const scale = units === 0 ? 1 : 0.5;
    let high = units * 2 ** 1022;
    let low = 0;
    let k = partials.length;
    while (k > 0 && low === 0) {
      const [x, y] = [high, partials[--k] * scale];
      high = x + y;
      low = y - (high - x);
    }
    // A remainder of half a place is a tie only if nothing smaller follows it.
    const isPastTie = k > 0 && Math.sign(low) === Math.sign(partials[k - 1]) && high + 2 * low - high === 2 * low;
    return (isPastTie ? high + 2 * low : high) / scale + 0;
  },
};
