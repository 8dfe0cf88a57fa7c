// What older code does to numbers with the functions that are meant for text.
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
    return value === undefined || value === null || typeof value === "boolean" ? NaN : $.refuseDigits();
  },
};
