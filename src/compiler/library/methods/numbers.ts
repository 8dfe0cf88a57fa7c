// Numbers from text, and what older code does to numbers with the functions that are meant for that.
import type { Intrinsics } from "./intrinsics.js";

declare const $: Intrinsics;

export const numberHelpers = {
  parseInt(value: unknown, radix: number | undefined): number {
    const base = $.integer(radix);
    if (typeof value === "string") {
      const text = value.trimStart();
      const sign = text[0] === "-" ? -1 : 1;
      let start = text[0] === "-" || text[0] === "+" ? 1 : 0;
      const isHex = (base === 0 || base === 16) && text[start] === "0" && (text.charCodeAt(start + 1) | 32) === 120;
      const scale = isHex ? 16 : base || 10;
      if (isHex) start += 2;
      let total = 0;
      let end = start;
      for (; end < text.length; end++) {
        const unit = text.charCodeAt(end);
        const digit = unit < 58 ? unit - 48 : (unit | 32) - 87;
        if (digit < 0 || digit >= scale || (unit >= 58 && digit < 10)) break;
        total = total * scale + digit;
      }
      // Past this, each step would round.
      if (total > Number.MAX_SAFE_INTEGER) $.refuseDigits();
      return end === start || scale < 2 || scale > 36 ? NaN : sign * total;
    }
    if (value === undefined && base <= 10) return NaN;
    const size = Math.abs(value as number);
    // Outside this range, a number is written with an exponent.
    if (typeof value !== "number" || (base !== 0 && base !== 10) || (size < 1e-6 && size > 0)) $.refuseDigits();
    if (size >= 1e21 && size < Infinity) $.refuseDigits();
    return size < Infinity ? Math.trunc((value as number) + 0) : NaN;
  },

  parseFloat(value: unknown): number {
    if (typeof value === "number") return value + 0;
    if (typeof value === "string") return $.decimalFrom(value.trimStart(), false);
    return value === undefined || value === null || typeof value === "boolean" ? NaN : $.refuseDigits();
  },

  /** `Number(text)` */
  fromText(given: string): number {
    const text = given.trim();
    const prefix = text[0] === "0" ? text.charCodeAt(1) | 32 : 0;
    // These are 0x, 0o and 0b.
    if (prefix === 120 || prefix === 111 || prefix === 98) $.refuseDigits();
    return text === "" ? 0 : $.decimalFrom(text, true);
  },

  /** The number that is all of a text, or its start. It takes those that one exact multiplication or division gives. */
  decimalFrom(text: string, isWhole: boolean): number {
    const sign = text[0] === "-" ? -1 : 1;
    let at = text[0] === "-" || text[0] === "+" ? 1 : 0;
    if (text.startsWith("Infinity", at)) return isWhole && at + 8 < text.length ? NaN : sign * Infinity;
    let [digits, count, exponent, isFraction] = [0, 0, 0, false];
    for (; at < text.length; at++) {
      const digit = text.charCodeAt(at) - 48;
      if (text[at] === "." && !isFraction) isFraction = true;
      else if (digit < 0 || digit > 9) break;
      else [digits, count, exponent] = [10 * digits + digit, count + 1, isFraction ? exponent - 1 : exponent];
    }
    if ((text.charCodeAt(at) | 32) === 101) {
      const first = text[at + 1] === "-" || text[at + 1] === "+" ? at + 2 : at + 1;
      let [end, power] = [first, 0];
      while (text.charCodeAt(end) >= 48 && text.charCodeAt(end) <= 57) power = 10 * power + text.charCodeAt(end++) - 48;
      exponent += text[at + 1] === "-" ? -power : power;
      if (end > first) at = end;
    }
    if (count === 0 || (isWhole && at < text.length)) return NaN;
    if (digits > Number.MAX_SAFE_INTEGER || Math.abs(exponent) > 22) $.refuseDigits();
    let scale = 1;
    for (let i = Math.abs(exponent); i > 0; i--) scale *= 10;
    return sign * (exponent < 0 ? digits / scale : digits * scale);
  },
};
