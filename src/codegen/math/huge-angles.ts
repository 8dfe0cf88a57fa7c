// Payne and Hanek's reduction. The digits of 2/π that would only add whole turns to x 2/π are skipped, and the next 196
// bits are multiplied in integers. Digits have 28 bits, so that no target needs a product of more than 64.
import { arrayType, f64, i32, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { halfPiParts, twoOverPiDigits } from "./coefficients.js";
import type { MathKernel, Pair } from "./kernel.js";
import { orderedSum, product } from "./pairs.js";

/** quadrant π/2 + r. Only the last two bits of the quadrant count. */
export interface Angle {
  quadrant: Value;
  r: Pair;
}

const [digitBits, digitCount, leadingZeros] = [28, 7, 2];
const digitMask = 2 ** digitBits - 1;

/** The digits of 2^exponent 2/π, from the one that starts two bits before the point. */
function digitsAt(k: MathKernel, exponent: Value): Value[] {
  const { b } = k;
  const digits = [...Array<number>(leadingZeros).fill(0), ...twoOverPiDigits];
  const table = k.routines.table("two.over.pi", () => arrayType(i32, digits.length).const(digits));
  const start = b.add(b.trunc(exponent, i32), leadingZeros * digitBits - 2);
  const [first, shift] = [b.udiv(start, digitBits), b.zext(b.urem(start, digitBits), i64)];
  const words = Array.from({ length: digitCount + 1 }, (_, i) =>
    b.zext(b.load(i32, b.gep(i32, table, [b.add(first, i)])), i64),
  );
  return words.slice(1).map((next, i) => {
    const both = b.or(b.shl(words[i], digitBits), next);
    return b.and(b.lshr(b.shl(both, shift), digitBits), digitMask);
  });
}

/** For one double of at least 1. Infinity gives NaN. */
export function reduceHuge(k: MathKernel, size: Value): Angle {
  const { b } = k;
  const bits = k.toBits(size);
  const mantissa = b.or(b.and(bits, 2 ** 52 - 1), 2 ** 52);
  const [upper, lower] = [b.lshr(mantissa, digitBits), b.and(mantissa, digitMask)];
  const digits = digitsAt(k, b.sub(b.lshr(bits, 52), 1023 + 52));

  const columns: Value[] = [];
  for (let i = digitCount - 1; i >= 0; i--) {
    const own = b.mul(lower, digits[i]);
    columns[i] =
      i === digitCount - 1 ? own : b.add(own, b.add(b.mul(upper, digits[i + 1]), b.lshr(columns[i + 1], digitBits)));
  }
  // Adding a half rounds the quadrant, and taking it away again leaves a fraction of either sign.
  const [point, half] = [digitBits - 2, 2 ** (digitBits - 3)];
  const rounded = b.add(columns[0], half);
  const terms = [
    b.sub(b.and(rounded, 2 * half - 1), half),
    ...columns.slice(1, 5).map((each) => b.and(each, digitMask)),
  ];
  const [first, ...rest] = terms.map((term, i) => k.mul(b.sitofp(term, f64), 2 ** -(point + i * digitBits)));
  let [high, low] = [first, k.sub(size, size)];
  for (const term of rest) {
    const [next, lost] = orderedSum(k, high, term);
    [high, low] = [next, k.add(low, lost)];
  }

  const [r, lost] = product(k, high, Math.PI / 2);
  const small = k.mulAdd(low, Math.PI / 2, k.mulAdd(high, halfPiParts[2] + halfPiParts[3], lost));
  return { quadrant: b.lshr(rounded, point), r: orderedSum(k, r, small) };
}
