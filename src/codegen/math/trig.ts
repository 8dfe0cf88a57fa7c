// sin, cos and tan. x = n π/2 + r, and the last two bits of n tell what to do with r. Floats are worked out in doubles,
// which need no pairs for them.
import type { Value } from "../../ir/value.js";
import { halfPiParts, polynomials } from "./coefficients.js";
import { reduceHuge, type Angle } from "./huge-angles.js";
import type { MathKernel } from "./kernel.js";
import { addProduct, orderedSum, product, quotient } from "./pairs.js";

/** Below this, the parts of π/2 are enough even for the doubles that are nearest to its multiples. */
const leastHuge = 2 ** 23;

/** `x` less `n` times the first two parts of π/2. Nothing is rounded. */
function lessLeadingParts(k: MathKernel, x: Value, n: Value): Value {
  const [first, second] = halfPiParts;
  return k.hasFma ? k.mulAdd(n, -(first + second), x) : k.mulAdd(n, -second, k.mulAdd(n, -first, x));
}

function reduce(k: MathKernel, size: Value): Angle {
  const [, , third, fourth] = halfPiParts;
  const shifted = k.mulAdd(size, 2 / Math.PI, k.shifter);
  const n = k.sub(shifted, k.shifter);
  const rest = lessLeadingParts(k, size, n);
  const high = k.mulAdd(n, -third, rest);
  return { quadrant: k.toBits(shifted), r: [high, k.mulAdd(n, -fourth, k.mulAdd(n, -third, k.sub(rest, high)))] };
}

const isOdd = (k: MathKernel, quadrant: Value): Value => k.b.icmp("slt", k.b.shl(quadrant, 63), 0);

/** The sine of an angle. Both polynomials are worked out, which is quicker than a branch that cannot be foreseen. */
function sine(k: MathKernel, { quadrant, r: [high, low] }: Angle): Value {
  const [square, negatedHalf] = [k.mul(high, high), k.mul(high, -0.5)];
  const cosHead = k.mulAdd(negatedHalf, high, 1);
  const cosLost = k.mulAdd(k.neg(high), low, k.mulAdd(negatedHalf, high, k.sub(1, cosHead)));
  const cosTail = k.mulAdd(k.mul(square, square), k.polynomial(square, polynomials.cos), cosLost);
  const sinTail = k.mulAdd(k.mul(square, high), k.polynomial(square, polynomials.sin), k.mul(low, cosHead));
  const result = k.blend(isOdd(k, quadrant), k.add(cosHead, cosTail), k.add(high, sinTail));
  return k.flipSign(result, k.b.shl(quadrant, 62));
}

const cosine = (k: MathKernel, { quadrant, r }: Angle): Value => sine(k, { quadrant: k.b.add(quadrant, 1), r });

/** The square of tan's first pole. */
const pole = (Math.PI * Math.PI) / 4;

/** tan r = u / v, where v = pole - r² leaves u a gentle function. In odd quadrants the result is -v / u. */
function tangent(k: MathKernel, { quadrant, r: [high, low] }: Angle): Value {
  const square = k.mul(high, high);
  const [head, lostFromHead] = product(k, high, pole);
  // Near enough to the slope of u.
  const small = k.mulAdd(low, k.mulAdd(square, -0.54, pole), lostFromHead);
  const u = orderedSum(k, head, k.mulAdd(k.mul(square, high), k.polynomial(square, polynomials.tan), small));
  const [rest, lostFromRest] = addProduct(k, pole, k.neg(high), high);
  const v = [rest, k.mulAdd(k.neg(high), k.add(low, low), lostFromRest)];
  const pick = (ifOdd: readonly Value[], ifEven: readonly Value[]): [Value, Value] => [
    k.blend(isOdd(k, quadrant), ifOdd[0], ifEven[0]),
    k.blend(isOdd(k, quadrant), ifOdd[1], ifEven[1]),
  ];
  return k.flipSign(k.add(...quotient(k, pick(v, u), pick(u, v))), k.b.shl(quadrant, 63));
}

/** x - n π/2, to the precision that floats need. */
function reduceFloat(k: MathKernel, x: Value, n: Value): Value {
  return k.mulAdd(n, -halfPiParts[2], lessLeadingParts(k, x, n));
}

/** The sine of `size` and a number of quarter turns, 0 or 1. It steps by π, so that one polynomial does. */
function sineOfFloat(k: MathKernel, size: Value, turns: 0 | 1): Value {
  const shifted = k.mulAdd(turns ? k.add(size, Math.PI / 2) : size, 1 / Math.PI, k.shifter);
  const even = k.mulAdd(shifted, 2, -2 * k.shifter);
  const r = reduceFloat(k, size, k.sub(even, turns));
  const square = k.mul(r, r);
  const result = k.mulAdd(k.mul(square, r), k.polynomial(square, polynomials.sinOfFloat), r);
  return k.flipSign(result, k.b.shl(k.toBits(shifted), 63));
}

function tangentOfFloat(k: MathKernel, size: Value): Value {
  const shifted = k.mulAdd(size, 2 / Math.PI, k.shifter);
  const quadrant = k.toBits(shifted);
  const r = reduceFloat(k, size, k.sub(shifted, k.shifter));
  const square = k.mul(r, r);
  const u = k.mul(r, k.mulAdd(square, k.polynomial(square, polynomials.tanOfFloat), pole));
  const v = k.sub(pole, square);
  const result = k.div(k.blend(isOdd(k, quadrant), v, u), k.blend(isOdd(k, quadrant), u, v));
  return k.flipSign(result, k.b.shl(quadrant, 63));
}

/** A function of the size of `x`. Huge sizes go to a routine of their own, so that the others pay one test for them. */
function periodic(
  k: MathKernel,
  name: string,
  x: Value,
  ofAngle: (doubles: MathKernel, angle: Angle) => Value,
  ofFloat: (doubles: MathKernel, size: Value) => Value,
): Value {
  const size = k.abs(x);
  const usual = k.isDouble ? ofAngle(k, reduce(k, size)) : k.fromDouble(ofFloat(k.doubles, k.toDouble(size)));
  return k.routines.exceptRarely(k, `${name}.huge`, size, usual, {
    applies: (k, size) => k.b.fcmp("oge", size, leastHuge),
    build: (k, size) => k.fromDouble(ofAngle(k.doubles, reduceHuge(k.doubles, k.toDouble(size)))),
  });
}

export function buildSin(k: MathKernel, x: Value): Value {
  const ofSize = periodic(k, "sin", x, sine, (doubles, size) => sineOfFloat(doubles, size, 0));
  return k.flipSign(ofSize, k.toBits(x));
}

export function buildCos(k: MathKernel, x: Value): Value {
  return periodic(k, "cos", x, cosine, (doubles, size) => sineOfFloat(doubles, size, 1));
}

export function buildTan(k: MathKernel, x: Value): Value {
  return k.flipSign(periodic(k, "tan", x, tangent, tangentOfFloat), k.toBits(x));
}
