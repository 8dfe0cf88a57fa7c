// The methods that plain and typed arrays share, and that call a function for each element or look for one.
import type { Callback, Intrinsics, List, Value } from "./intrinsics.js";

declare const $: Intrinsics;

export const iterationMethods = {
  forEach(this: List, callback: Callback, self: unknown): void {
    for (let i = 0, n = this.length; i < n; i++) if (!$.lacks(this, i)) callback.call(self, $.item(this, i), i, this);
  },

  map(this: List, callback: Callback, self: unknown): List {
    const n = this.length;
    const result = $.like(this, n);
    for (let i = 0; i < n; i++) {
      if (!$.lacks(this, i)) $.put(result, i, callback.call(self, $.item(this, i), i, this));
      else $.put(result, i, $.hole());
    }
    return result;
  },

  filter(this: List, callback: Callback, self: unknown): List {
    const n = this.length;
    const kept = $.like(this, Array.isArray(this) ? 0 : n);
    let count = 0;
    for (let i = 0; i < n; i++) {
      if ($.lacks(this, i)) continue;
      const item = $.item(this, i);
      if (!callback.call(self, item, i, this)) continue;
      if (Array.isArray(this)) $.lengthen(kept);
      $.put(kept, count++, item);
    }
    return Array.isArray(this) ? kept : (kept as Float64Array).slice(0, count);
  },

  reduce(this: List, callback: Callback, ...initial: Value[]): Value {
    const n = this.length;
    let i = 0;
    if (initial.length === 0) {
      while (i < n && $.lacks(this, i)) i++;
      if (i >= n) throw new TypeError("Reduce of empty array with no initial value");
    }
    let total = initial.length === 0 ? $.item(this, i++) : initial[0];
    for (; i < n; i++) if (!$.lacks(this, i)) total = callback(total, $.item(this, i), i, this);
    return total;
  },

  reduceRight(this: List, callback: Callback, ...initial: Value[]): Value {
    let i = this.length - 1;
    if (initial.length === 0) {
      while (i >= 0 && $.lacks(this, i)) i--;
      if (i < 0) throw new TypeError("Reduce of empty array with no initial value");
    }
    let total = initial.length === 0 ? $.item(this, i--) : initial[0];
    for (; i >= 0; i--) if (!$.lacks(this, i)) total = callback(total, $.item(this, i), i, this);
    return total;
  },

  some(this: List, callback: Callback, self: unknown): boolean {
    for (let i = 0, n = this.length; i < n; i++)
      if (!$.lacks(this, i) && callback.call(self, $.item(this, i), i, this)) return true;
    return false;
  },

  every(this: List, callback: Callback, self: unknown): boolean {
    for (let i = 0, n = this.length; i < n; i++)
      if (!$.lacks(this, i) && !callback.call(self, $.item(this, i), i, this)) return false;
    return true;
  },

  find(this: List, callback: Callback, self: unknown): Value | undefined {
    for (let i = 0, n = this.length; i < n; i++) {
      const item = $.lacks(this, i) ? undefined : $.item(this, i);
      if (callback.call(self, item, i, this)) return item;
    }
    return undefined;
  },

  findIndex(this: List, callback: Callback, self: unknown): number {
    for (let i = 0, n = this.length; i < n; i++)
      if (callback.call(self, $.lacks(this, i) ? undefined : $.item(this, i), i, this)) return i;
    return -1;
  },

  findLast(this: List, callback: Callback, self: unknown): Value | undefined {
    for (let i = this.length - 1; i >= 0; i--) {
      const item = $.lacks(this, i) ? undefined : $.item(this, i);
      if (callback.call(self, item, i, this)) return item;
    }
    return undefined;
  },

  findLastIndex(this: List, callback: Callback, self: unknown): number {
    for (let i = this.length - 1; i >= 0; i--)
      if (callback.call(self, $.lacks(this, i) ? undefined : $.item(this, i), i, this)) return i;
    return -1;
  },

  indexOf(this: List, wanted: Value, from: number): number {
    for (let i = $.position(from, this.length, 0); i < this.length; i++)
      if (!$.lacks(this, i) && $.item(this, i) === wanted) return i;
    return -1;
  },

  lastIndexOf(this: List, wanted: Value, ...from: number[]): number {
    const given = from.length > 0 ? $.integer(from[0]) : -1;
    for (let i = given < 0 ? this.length + given : Math.min(given, this.length - 1); i >= 0; i--)
      if (!$.lacks(this, i) && $.item(this, i) === wanted) return i;
    return -1;
  },

  includes(this: List, wanted: Value, from: number): boolean {
    for (let i = $.position(from, this.length, 0); i < this.length; i++) {
      const item = $.value(this, i);
      if (item === wanted || (Number.isNaN(item) && Number.isNaN(wanted))) return true;
    }
    return false;
  },

  at(this: List, given: number): Value | undefined {
    const index = $.integer(given);
    const i = index < 0 ? index + this.length : index;
    return i >= 0 && i < this.length ? $.value(this, i) : undefined;
  },
};
