// asin, acos, atan and atan2. Each is a multiple of π/4, plus or minus the function of a number of at most 1/2.
import type { Value } from "../../ir/value.js";
import { constants, polynomials } from "./coefficients.js";
import type { Float, MathKernel, Pair } from "./kernel.js";
import { orderedSum, quotient, squareRoot } from "./pairs.js";

/** eighths π/4 + factor (head + tail), where the factor is a power of two. */
function turn(k: MathKernel, eighths: Float, factor: Float, [head, tail]: Pair): Value {
  const [quarterHigh, quarterLow] = k.own(constants.quarterPi);
  const [high, low] = orderedSum(k, k.mul(eighths, quarterHigh), k.mul(factor, head));
  return k.add(high, k.mulAdd(factor, tail, k.mulAdd(eighths, quarterLow, low)));
}

/** asin `size` if that is small, and else asin √((1 - size) / 2), which is half of acos `size`. */
function reducedAsin(k: MathKernel, size: Value): { isSmall: Value; angle: Pair } {
  const isSmall = k.isBelow(size, 0.5);
  const rest = k.mulAdd(size, -0.5, 0.5);
  const [root, lostFromRoot] = squareRoot(k, [rest]);
  // The lesser of each two is the one that applies.
  const [square, head] = [k.atMost(rest, k.mul(size, size)), k.atMost(root, size)];
  const lost = k.blend(isSmall, 0, lostFromRoot);
  return { isSmall, angle: [head, k.mulAdd(k.mul(head, square), k.polynomial(square, polynomials.asin), lost)] };
}

export function buildAsin(k: MathKernel, x: Value): Value {
  const { isSmall, angle } = reducedAsin(k, k.abs(x));
  const eighths = k.blend(isSmall, 0, 2);
  return k.copySign(turn(k, eighths, k.mulAdd(eighths, -1.5, 1), angle), x);
}

export function buildAcos(k: MathKernel, x: Value): Value {
  const { isSmall, angle } = reducedAsin(k, k.abs(x));
  const sign = k.copySign(1, x);
  const twice = k.blend(isSmall, 0, k.add(sign, sign));
  return turn(k, k.sub(2, twice), k.mulAdd(twice, 1.5, k.neg(sign)), angle);
}

/**
 * The angle of a point whose coordinates have these sizes, from the nearer axis. Above a slope of 1/2 it is
 * π/4 + atan((t - 1) / (t + 1)).
 */
function reducedAtan(k: MathKernel, least: Value, most: Value): { eighths: Value; angle: Pair } {
  const eighths = k.blend(k.isAbove(k.add(least, least), most), 1, 0);
  const top = k.mulAdd(k.neg(eighths), most, least);
  const [t, lostFromT] = quotient(k, [top], orderedSum(k, most, k.mul(eighths, least)));
  const square = k.mul(t, t);
  // Near enough to the slope of atan, 1 / (1 + t²).
  const lost = k.mul(lostFromT, k.mulAdd(square, -0.8, 1));
  return { eighths, angle: [t, k.mulAdd(k.mul(t, square), k.polynomial(square, polynomials.atan), lost)] };
}

export function buildAtan(k: MathKernel, x: Value): Value {
  const size = k.atMost(k.abs(x), 2 ** 60);
  const { eighths, angle } = reducedAtan(k, k.atMost(size, 1), k.atLeast(size, 1));
  const factor = k.copySign(1, k.sub(1, size));
  return k.copySign(turn(k, k.mulAdd(factor, k.sub(eighths, 1), 1), factor, angle), x);
}

export function buildAtan2(k: MathKernel, y: Value, x: Value): Value {
  const [height, width] = [k.abs(y), k.abs(x)];
  // A NaN in either place comes through one of these two.
  const [least, most] = [k.atMost(height, width), k.atLeast(width, height)];
  // Scaled, no sum overflows, and no rounding error underflows. Zero over zero is flat.
  const [limit, down, up] = k.isDouble ? [2 ** 900, 2 ** -24, 2 ** 100] : [2 ** 80, 2 ** -8, 2 ** 40];
  const scale = k.rarely(k.isAbove(most, limit), down, up);
  const isInfinite = k.isInfinity(most);
  const { eighths, angle } = reducedAtan(
    k,
    k.rarely(isInfinite, k.select(k.isInfinity(least), 1, k.mul(least, 0)), k.mul(least, scale)),
    k.rarely(isInfinite, 1, k.atLeast(k.mul(most, scale), k.leastNormal)),
  );
  // From the vertical axis the angle is π/2 less this one, and from the left π less that.
  const [steep, side] = [k.blend(k.isAbove(height, width), -1, 1), k.copySign(1, x)];
  const fromRight = k.mulAdd(steep, k.sub(eighths, 1), -1);
  return k.copySign(turn(k, k.mulAdd(side, fromRight, 2), k.mul(steep, side), angle), y);
}
