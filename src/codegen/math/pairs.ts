// Arithmetic that keeps its rounding errors, after Dekker. A function's leading terms go through it, so that only the
// last addition is rounded at full size.
import type { Float, MathKernel, Pair } from "./kernel.js";
import type { Value } from "../../ir/value.js";

/** Two halves, whose products with other halves fit in one number. */
function split(k: MathKernel, x: Float): Pair {
  const high = k.fromBits(k.b.and(k.toBits(k.value(x)), -(2 ** (k.isDouble ? 27 : 12))));
  return [high, k.sub(x, high)];
}

/** `x * y + z` with the product unrounded, where the two nearly cancel. */
export function cancel(k: MathKernel, x: Value, y: Float, z: Float): Value {
  if (k.hasFma) return k.mulAdd(x, y, z);
  const [[xHigh, xLow], [yHigh, yLow]] = [split(k, x), split(k, y)];
  return k.add(k.mul(xHigh, yHigh), z, k.mul(xHigh, yLow), k.mul(xLow, yHigh), k.mul(xLow, yLow));
}

export function product(k: MathKernel, x: Value, y: Float): Pair {
  const high = k.mul(x, y);
  return [high, cancel(k, x, y, k.neg(high))];
}

/** `large` must be no smaller than `small`, or else zero. */
export function orderedSum(k: MathKernel, large: Float, small: Float): Pair {
  const high = k.add(large, small);
  return [high, k.add(k.sub(large, high), small)];
}

export function sum(k: MathKernel, x: Value, y: Float): Pair {
  const high = k.add(x, y);
  const fromY = k.sub(high, x);
  return [high, k.add(k.sub(x, k.sub(high, fromY)), k.sub(y, fromY))];
}

/** `large + x * y`, where the product takes away little more than half of `large`, or `large` is zero. */
export function addProduct(k: MathKernel, large: Float, x: Value, y: Float): Pair {
  if (k.hasFma) {
    const high = k.mulAdd(x, y, large);
    return [high, k.mulAdd(x, y, k.sub(large, high))];
  }
  const [productHigh, productLow] = product(k, x, y);
  const [high, low] = orderedSum(k, large, productHigh);
  return [high, k.add(low, productLow)];
}

/** It divides once. The low part of the divisor must be no more than a few of its last places. */
export function quotient(k: MathKernel, top: readonly [Value, Value?], bottom: Pair): Pair {
  const inverse = k.div(1, bottom[0]);
  const high = k.mul(top[0], inverse);
  const negated = k.neg(high);
  const rest = cancel(k, negated, bottom[0], top[0]);
  return [high, k.mul(k.mulAdd(negated, bottom[1], top[1] ? k.add(rest, top[1]) : rest), inverse)];
}

export function squareRoot(k: MathKernel, [high, low]: readonly [Value, Value?]): Pair {
  const root = k.sqrt(high);
  const rest = cancel(k, k.neg(root), root, high);
  // The least normal number is lost in any root but zero, whose quotient it keeps from being NaN.
  return [root, k.div(low ? k.add(rest, low) : rest, k.mulAdd(root, 2, k.leastNormal))];
}
