// cbrt and hypot. Each ends with a step of Newton's method on an exact remainder.
import { i32 } from "../../ir/standard-types.js";
import { inShapeOf } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { polynomials } from "./coefficients.js";
import type { MathKernel } from "./kernel.js";
import { addProduct, cancel, product, squareRoot } from "./pairs.js";

/** 1 / cbrt x within 4%. The bits of a number are nearly its logarithm, and the top 32 are enough. */
function guessInverseCubeRoot(k: MathKernel, x: Value): Value {
  const { b } = k;
  const words = inShapeOf(k.type, i32);
  const offset = Math.round(((4 / 3) * k.bias - 0.066) * 2 ** (k.isDouble ? 20 : 23));
  const top = k.isDouble ? b.trunc(b.lshr(k.toBits(x), 32), words) : k.toBits(x);
  const guess = b.sub(words.const(offset), b.udiv(top, 3));
  return k.fromBits(k.isDouble ? b.shl(b.zext(guess, k.bitsType), 32) : guess);
}

export function buildCbrt(k: MathKernel, input: Value): Value {
  const size = k.abs(input);
  // Scaled, no cube overflows, and no rounding error underflows.
  const [isTiny, up] = [k.isBelow(size, 2 ** -60), k.isDouble ? 54 : 24];
  const x = k.mul(size, k.rarely(isTiny, 2 ** (3 * up), 1 / 8));

  const guess = guessInverseCubeRoot(k, x);
  const miss = k.mulAdd(k.neg(k.mul(x, guess)), k.mul(guess, guess), 1);
  const inverse = k.mulAdd(k.mul(guess, miss), k.polynomial(miss, polynomials.cbrt), guess);
  let root = k.mul(x, inverse, inverse);
  if (k.isDouble) {
    const smallMiss = k.mulAdd(k.neg(root), inverse, 1);
    root = k.mulAdd(k.mul(root, smallMiss), k.mulAdd(smallMiss, 5 / 9, 2 / 3), root);
  }
  const [square, lostFromSquare] = product(k, root, root);
  const rest = k.mulAdd(k.neg(root), lostFromSquare, cancel(k, k.neg(root), square, x));
  const result = k.mulAdd(rest, k.mul(inverse, inverse, 1 / 3), root);
  const unscaled = k.mul(result, k.copySign(k.rarely(isTiny, 2 ** -up, 2), input));
  // Zero, infinity and NaN are their own roots.
  return k.rarely(k.b.fcmp("ueq", k.add(input, input), input), input, unscaled);
}

function hypotOfDoubles(k: MathKernel, width: Value, height: Value): Value {
  const { b } = k;
  // A NaN in either place comes through one of these two.
  const [least, most] = [k.atMost(height, width), k.atLeast(width, height)];
  // The power of two that brings the larger near 1, as far as it and its inverse are normal.
  const bounded = k.atMost(k.atLeast(most, k.leastNormal), 1 / k.leastNormal);
  const unit = b.and(k.toBits(bounded), k.bitsOf(Infinity));
  const scale = k.fromBits(b.sub(k.bitsType.const(2n * k.bitsOf(1)), unit));
  const [small, large] = [k.mul(least, scale), k.mul(most, scale)];

  const [square, lostFromSquare] = product(k, large, large);
  const [total, lostFromTotal] = addProduct(k, square, small, small);
  return k.mul(k.add(...squareRoot(k, [total, k.add(lostFromSquare, lostFromTotal)])), k.fromBits(unit));
}

/** The squares of floats are exact in doubles. */
function hypotOfFloats(k: MathKernel, width: Value, height: Value): Value {
  const [{ doubles }, x, y] = [k, k.toDouble(width), k.toDouble(height)];
  return k.fromDouble(doubles.sqrt(doubles.mulAdd(x, x, doubles.mul(y, y))));
}

export function buildHypot(k: MathKernel, x: Value, y: Value): Value {
  const [width, height] = [k.abs(x), k.abs(y)];
  const result = (k.isDouble ? hypotOfDoubles : hypotOfFloats)(k, width, height);
  return k.rarely(k.b.or(k.isInfinity(width), k.isInfinity(height)), Infinity, result);
}
