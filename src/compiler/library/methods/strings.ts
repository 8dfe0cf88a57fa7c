// The methods of strings that only read them. A part of a string is a view of it.
import type { Intrinsics, List } from "./intrinsics.js";

declare const $: Intrinsics;

type Text = List & string;

export const stringMethods = {
  charAt(this: Text, given: number): List | string {
    const i = $.integer(given);
    return i >= 0 && i < this.length ? $.view(this, i, 1) : "";
  },

  at(this: Text, given: number): List | undefined {
    const i = $.integer(given) < 0 ? $.integer(given) + this.length : $.integer(given);
    return i >= 0 && i < this.length ? $.view(this, i, 1) : undefined;
  },

  codePointAt(this: Text, given: number): number | undefined {
    const i = $.integer(given);
    if (i < 0 || i >= this.length) return undefined;
    const first = $.item(this, i);
    if (first >> 10 !== 0x36 || i + 1 >= this.length) return first;
    const second = $.item(this, i + 1);
    return second >> 10 === 0x37 ? 0x10000 + ((first & 0x3ff) << 10) + (second & 0x3ff) : first;
  },

  slice(this: Text, start: number, end: number): List {
    const from = $.position(start, this.length, 0);
    return $.view(this, from, Math.max($.position(end, this.length, this.length) - from, 0));
  },

  substring(this: Text, start: number, end: number | undefined): List {
    const n = this.length;
    const from = Math.min(Math.max($.integer(start), 0), n);
    const to = end === undefined ? n : Math.min(Math.max($.integer(end), 0), n);
    return $.view(this, Math.min(from, to), Math.abs(to - from));
  },

  substr(this: Text, start: number, length: number | undefined): List {
    const from = $.position(start, this.length, 0);
    const rest = this.length - from;
    return $.view(this, from, length === undefined ? rest : Math.max(Math.min($.integer(length), rest), 0));
  },

  indexOf(this: Text, part: Text, from: number): number {
    const last = this.length - $.text(part).length;
    for (let i = Math.min(Math.max($.integer(from), 0), this.length); i <= last; i++)
      if ($.view(this, i, part.length) === part) return i;
    return -1;
  },

  lastIndexOf(this: Text, part: Text, from: number): number {
    const last = this.length - $.text(part).length;
    for (let i = Number.isNaN(+from) ? last : Math.min(Math.max($.integer(from), 0), last); i >= 0; i--)
      if ($.view(this, i, part.length) === part) return i;
    return -1;
  },

  includes(this: Text, part: Text, from: number): boolean {
    return this.indexOf(part, from) >= 0;
  },

  startsWith(this: Text, part: Text, from: number): boolean {
    const start = Math.min(Math.max($.integer(from), 0), this.length);
    return start + $.text(part).length <= this.length && $.view(this, start, part.length) === part;
  },

  endsWith(this: Text, part: Text, end: number | undefined): boolean {
    const stop = end === undefined ? this.length : Math.min(Math.max($.integer(end), 0), this.length);
    return $.text(part).length <= stop && $.view(this, stop - part.length, part.length) === part;
  },

  split(this: Text, separator: Text | undefined, limit: number | undefined): unknown[] {
    const parts: unknown[] = [];
    if (separator === undefined) parts.push(this);
    else if ($.text(separator).length === 0) for (let i = 0; i < this.length; i++) parts.push($.view(this, i, 1));
    else {
      let start = 0;
      for (let at = this.indexOf(separator); at >= 0; at = this.indexOf(separator, start)) {
        parts.push($.view(this, start, at - start));
        start = at + separator.length;
      }
      parts.push($.view(this, start, this.length - start));
    }
    return limit === undefined ? parts : parts.slice(0, limit >>> 0);
  },

  trimStart(this: Text): string {
    let start = 0;
    while (start < this.length && $.isSpace($.item(this, start))) start++;
    return this.slice(start);
  },

  trimEnd(this: Text): string {
    let end = this.length;
    while (end > 0 && $.isSpace($.item(this, end - 1))) end--;
    return this.slice(0, end);
  },

  trim(this: Text): string {
    return this.trimStart().trimEnd();
  },

  toString(this: Text): string {
    return this;
  },
};

export const stringHelpers = {
  isSpace(unit: number): boolean {
    if (unit < 0x2000) return (unit >= 9 && unit <= 13) || unit === 0x20 || unit === 0xa0 || unit === 0x1680;
    return unit <= 0x200a || [0x2028, 0x2029, 0x202f, 0x205f, 0x3000, 0xfeff].includes(unit);
  },

  /** `text[index]` */
  characterAt(text: Text, index: number): List | undefined {
    return index >= 0 && index < text.length && Number.isInteger(index) ? $.view(text, $.integer(index), 1) : undefined;
  },

  /** The code point that starts at an index in bounds, as `for…of` gives it. */
  codePointFrom(text: Text, index: number): List {
    return $.view(text, index, (text.codePointAt(index) as number) > 0xffff ? 2 : 1);
  },
};
