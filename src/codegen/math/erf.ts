// erf, by three polynomials. The last is for a root of 1 - erf, which falls far more gently, and so needs no exp.
import type { Value } from "../../ir/value.js";
import { constants, polynomials } from "./coefficients.js";
import type { MathKernel } from "./kernel.js";
import { orderedSum, product } from "./pairs.js";

function near(k: MathKernel, size: Value): Value {
  const [slopeHigh, slopeLow] = k.own(constants.erfSlope);
  const square = k.mul(size, size);
  const rest = k.mulAdd(square, k.polynomial(square, polynomials.erfNear), slopeLow);
  // Scaled, the small terms do not underflow.
  const scaled = k.mul(size, 2 ** 60);
  if (k.hasFma) return k.mul(k.mulAdd(scaled, slopeHigh, k.mul(scaled, rest)), 2 ** -60);
  const [high, low] = product(k, scaled, slopeHigh);
  return k.mul(k.add(high, k.mulAdd(scaled, rest, low)), 2 ** -60);
}

function middle(k: MathKernel, size: Value): Value {
  const [high, low] = k.own(constants.erfAtCentre);
  const x = k.sub(size, 1.25);
  const [line, lost] = orderedSum(k, high, k.mul(x, 0.25));
  return k.add(k.mulAdd(x, k.polynomial(x, polynomials.erfMiddle), k.add(lost, low)), line);
}

function far(k: MathKernel, size: Value): Value {
  let power = k.polynomial(k.sub(k.atMost(size, 6), 1.875), polynomials.erfFar);
  for (let step = 0; step < 3; step++) power = k.mul(power, power);
  return k.mulAdd(k.neg(power), power, 1);
}

export function buildErf(k: MathKernel, x: Value): Value {
  const size = k.abs(x);
  const beyondNear = (): Value =>
    k.branch(
      k.isBelow(size, 1.875),
      () => middle(k, size),
      () => far(k, size),
    );
  return k.copySign(
    k.branch(k.isBelow(size, 0.6875), () => near(k, size), beyondNear),
    x,
  );
}
