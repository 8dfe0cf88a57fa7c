// The methods that plain and typed arrays share, and that move elements about.
import type { Callback, Intrinsics, List, Value } from "./intrinsics.js";

declare const $: Intrinsics;

export const orderingMethods = {
  fill(this: List, value: Value, start: number, end: number): List {
    for (let i = $.position(start, this.length, 0), n = $.position(end, this.length, this.length); i < n; i++)
      $.put(this, i, value);
    return this;
  },

  slice(this: List, start: number, end: number): List {
    const from = $.position(start, this.length, 0);
    const count = Math.max($.position(end, this.length, this.length) - from, 0);
    if ($.isNodeBuffer(this)) return $.view(this, from, count);
    const result = $.like(this, count);
    for (let i = 0; i < count; i++) $.put(result, i, $.raw(this, from + i));
    return result;
  },

  reverse(this: List): List {
    for (let low = 0, high = this.length - 1; low < high; low++, high--) {
      const held = $.raw(this, low);
      $.put(this, low, $.raw(this, high));
      $.put(this, high, held);
    }
    return this;
  },

  toReversed(this: List): List {
    const n = this.length;
    const result = $.like(this, n);
    for (let i = 0; i < n; i++) $.put(result, i, $.value(this, n - 1 - i));
    return result;
  },

  with(this: List, given: number, value: Value): List {
    const n = this.length;
    const index = $.integer(given) < 0 ? $.integer(given) + n : $.integer(given);
    if (index < 0 || index >= n)
      throw new RangeError(Array.isArray(this) ? `Invalid index : ${given}` : "Invalid typed array index");
    const result = $.like(this, n);
    for (let i = 0; i < n; i++) $.put(result, i, i === index ? value : $.value(this, i));
    return result;
  },

  copyWithin(this: List, target: number, start: number, end: number): List {
    const n = this.length;
    const to = $.position(target, n, 0);
    const from = $.position(start, n, 0);
    const count = Math.min($.position(end, n, n) - from, n - to);
    if (from < to) for (let i = count - 1; i >= 0; i--) $.put(this, to + i, $.raw(this, from + i));
    else for (let i = 0; i < count; i++) $.put(this, to + i, $.raw(this, from + i));
    return this;
  },

  sort(this: List, compare: Callback | undefined): List {
    const n = this.length;
    if (!Array.isArray(this)) {
      $.mergeSort(this, n, compare ?? $.compareNumbers);
      return this;
    }
    const items: Value[] = [];
    const unsorted: Value[] = [];
    for (let i = 0; i < n; i++) {
      if ($.lacks(this, i)) continue;
      const item = $.item(this, i);
      if (item === undefined) unsorted.push(item);
      else items.push(item);
    }
    const count = items.length;
    $.mergeSort(items, count, compare ?? $.compareTexts);
    if (this.length < n) throw new RangeError("the function that sort calls has made the array shorter");
    // Those that are undefined go last, and then the holes.
    if ($.mayHaveHoles(this)) for (let i = count + unsorted.length; i < n; i++) $.put(this, i, $.hole());
    for (let i = 0; i < unsorted.length; i++) $.put(this, count + i, $.item(unsorted, i));
    for (let i = 0; i < count; i++) $.put(this, i, $.item(items, i));
    return this;
  },

  toSorted(this: List, compare: Callback | undefined): List {
    const n = this.length;
    const result = $.like(this, n);
    for (let i = 0; i < n; i++) $.put(result, i, $.value(this, i));
    return (result as Float64Array).sort(compare);
  },
};

export const orderingHelpers = {
  position(given: number | undefined, length: number, fallback: number): number {
    if (given === undefined) return fallback;
    const index = $.integer(given);
    return index < 0 ? Math.max(index + length, 0) : Math.min(index, length);
  },

  /** It is stable. Runs of 8 are sorted by insertion, and then merged back and forth between the list and a spare one. */
  mergeSort(list: List, n: number, compare: Callback): void {
    for (let start = 0; start < n; start += 8) {
      for (let i = start + 1, end = Math.min(start + 8, n); i < end; i++) {
        const item = $.item(list, i);
        let j = i;
        for (; j > start && compare(item, $.item(list, j - 1)) < 0; j--) $.put(list, j, $.item(list, j - 1));
        $.put(list, j, item);
      }
    }
    if (n <= 8) return;
    let from = list;
    let to = $.like(list, n);
    let isInSpare = false;
    for (let width = 8; width < n; width *= 2) {
      for (let start = 0; start < n; start += 2 * width) {
        const middle = Math.min(start + width, n);
        const end = Math.min(middle + width, n);
        let i = start;
        let j = middle;
        let k = start;
        const isInOrder = j >= end || !(compare($.item(from, j), $.item(from, j - 1)) < 0);
        while (!isInOrder && i < middle && j < end && k < end) {
          const left = $.item(from, i);
          const right = $.item(from, j);
          const takesRight = compare(right, left) < 0;
          $.put(to, k++, takesRight ? right : left);
          i += takesRight ? 0 : 1;
          j += takesRight ? 1 : 0;
        }
        while (i < middle) $.put(to, k++, $.item(from, i++));
        while (j < end) $.put(to, k++, $.item(from, j++));
      }
      [from, to] = [to, from];
      isInSpare = !isInSpare;
    }
    if (isInSpare) for (let i = 0; i < n; i++) $.put(list, i, $.item(from, i));
  },

  compareNumbers(x: number, y: number): number {
    if (x < y) return -1;
    if (x > y || typeof x !== "number") return 0;
    // NaN goes last, and -0 before 0.
    return (Number.isNaN(y) && !Number.isNaN(x)) || 1 / x < 1 / y ? -1 : 0;
  },

  compareTexts(x: unknown, y: unknown): number {
    if (typeof x !== "string" || typeof y !== "string") return $.refuseDefaultSort();
    return x < y ? -1 : 0;
  },
};
