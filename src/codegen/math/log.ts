// Logarithms and inverse hyperbolic functions. log x = n ln 2 + log(1 + f), where 1 + f is near 1, and
// log(1 + f) = 2 atanh s for s = f / (2 + f).
import type { Value } from "../../ir/value.js";
import { constants, polynomials } from "./coefficients.js";
import type { Float, MathKernel, Pair } from "./kernel.js";
import { addProduct, orderedSum, product, quotient, squareRoot, sum } from "./pairs.js";

interface Reduced {
  n: Value;
  f: Value;
  /** n and the bias, as an integer. */
  exponent: Value;
}

/** For a normal `x`. Few CPUs convert vectors of i64, so n is read as the low bits of a number. */
function reduce(k: MathKernel, x: Value, zeroOfN: Float = 2 ** k.fractionBits + k.bias): Reduced {
  const { b, fractionBits } = k;
  const lowest = k.bitsOf(Math.SQRT1_2);
  const moved = b.add(k.toBits(x), k.bitsOf(1) - lowest);
  const exponent = b.lshr(moved, fractionBits);
  return {
    n: k.sub(k.fromBits(b.or(exponent, k.bitsOf(2 ** fractionBits))), zeroOfN),
    f: k.sub(k.fromBits(b.add(b.and(moved, 2 ** fractionBits - 1), lowest)), 1),
    exponent,
  };
}

/** Gives `finish` any positive, finite `x` reduced, and settles the others. */
function overAllNumbers(k: MathKernel, x: Value, finish: (reduced: Reduced) => Value): Value {
  const { b, fractionBits } = k;
  const isSmall = k.isBelow(x, k.leastNormal);
  const zeroOfN = 2 ** fractionBits + k.bias;
  const normal = k.rarely(isSmall, k.mul(x, 2 ** fractionBits), x);
  const result = finish(reduce(k, normal, k.rarely(isSmall, zeroOfN + fractionBits, zeroOfN)));
  const outside = k.select(k.equals(x, 0), -Infinity, k.select(k.isBelow(x, 0), NaN, x));
  return k.rarely(b.or(b.fcmp("ule", x, 0), k.equals(x, Infinity)), outside, result);
}

/** 2s = f - f²/2 + s f²/2. Written so, the rounding of s touches only small terms. */
function series(k: MathKernel, f: Value): { s: Value; halfSquare: Value; factorOfS: Value } {
  const s = k.div(f, k.add(f, 2));
  const [square, halfSquare] = [k.mul(s, s), k.mul(f, 0.5, f)];
  return { s, halfSquare, factorOfS: k.mulAdd(square, k.polynomial(square, polynomials.log), halfSquare) };
}

export const buildLog = (k: MathKernel, x: Value): Value =>
  overAllNumbers(k, x, ({ n, f }) => {
    const [ln2High, ln2Low] = k.own(constants.ln2);
    const { s, halfSquare, factorOfS } = series(k, f);
    const small = k.mulAdd(s, factorOfS, k.mul(n, ln2Low));
    return k.mulAdd(n, ln2High, k.add(f, k.sub(small, halfSquare)));
  });

/** `whole` and `small`, plus log(1 + f) times a constant. */
function addScaledLog(k: MathKernel, f: Value, [high, low]: readonly number[], whole: Value, small: Float): Value {
  const { s, factorOfS } = series(k, f);
  const [head, lostFromHead] = addProduct(k, f, k.mul(f, -0.5), f);
  const [total, lostFromTotal] = addProduct(k, whole, head, high);
  const lost = k.add(k.mulAdd(head, low, lostFromTotal), small);
  return k.add(total, k.mulAdd(k.mulAdd(s, factorOfS, lostFromHead), high, lost));
}

export const buildLog2 = (k: MathKernel, x: Value): Value =>
  overAllNumbers(k, x, ({ n, f }) => addScaledLog(k, f, k.own(constants.log2OfE), n, -0));

export const buildLog10 = (k: MathKernel, x: Value): Value =>
  overAllNumbers(k, x, ({ n, f }) => {
    const [high, low] = k.own(constants.log10Of2);
    return addScaledLog(k, f, k.own(constants.log10OfE), k.mul(n, high), k.mul(n, low));
  });

/** The logarithm of a positive, normal pair, or of twice the pair where `isHalved`. */
function logOfPair(k: MathKernel, [high, low]: Pair, isHalved?: Value): Value {
  const zeroOfN = 2 ** k.fractionBits + k.bias;
  const { n, f, exponent } = reduce(k, high, isHalved ? k.rarely(isHalved, zeroOfN - 1, zeroOfN) : zeroOfN);
  const [ln2High, ln2Low] = k.own(constants.ln2);
  const { s, factorOfS } = series(k, f);
  // The low part adds low / high, which is near enough to low 2^(1-n) (1/2 - s + s²).
  const scaledLow = k.mul(low, k.powerOfTwo(k.b.sub(k.bitsType.const(2 * k.bias + 1), exponent)));
  const [head, lostFromHead] = addProduct(k, f, k.mul(f, -0.5), f);
  const [total, lostFromTotal] = orderedSum(k, k.mul(n, ln2High), head);
  const lost = k.mulAdd(n, ln2Low, k.add(lostFromHead, lostFromTotal));
  const small = k.mulAdd(scaledLow, k.mulAdd(s, k.sub(s, 1), 0.5), lost);
  return k.add(total, k.mulAdd(s, factorOfS, small));
}

/** Below this, x² is lost beside 1. Above its inverse, 1 is lost beside x². */
const negligible = (k: MathKernel): number => 2 ** (k.isDouble ? -26 : -12);

export function buildLog1p(k: MathKernel, x: Value): Value {
  const { b } = k;
  const outside = k.select(k.equals(x, -1), -Infinity, k.select(k.isBelow(x, -1), NaN, x));
  const isOutside = b.or(
    b.fcmp("ule", x, -1),
    b.or(k.isBelow(k.abs(x), 2 ** -(k.fractionBits + 1)), k.equals(x, Infinity)),
  );
  return k.rarely(isOutside, outside, logOfPair(k, sum(k, x, 1)));
}

/** log(x + √(x² + sign)) for x ≥ 0. */
function logOfSumWithRoot(k: MathKernel, x: Value, sign: 1 | -1): Value {
  const [square, lostFromSquare] = product(k, x, x);
  const [inner, lostFromInner] = sign === 1 ? sum(k, square, 1) : [k.sub(square, 1), -0];
  const [root, lostFromRoot] = squareRoot(k, [inner, k.add(lostFromSquare, lostFromInner)]);
  const [high, low] = sign === 1 ? orderedSum(k, root, x) : orderedSum(k, x, root);
  const isLarge = k.isAbove(x, 1 / negligible(k));
  return logOfPair(k, [k.rarely(isLarge, x, high), k.rarely(isLarge, 0, k.add(low, lostFromRoot))], isLarge);
}

export function buildAsinh(k: MathKernel, x: Value): Value {
  const size = k.abs(x);
  const isKept = k.b.or(k.b.fcmp("ult", size, negligible(k)), k.equals(size, Infinity));
  return k.rarely(isKept, x, k.copySign(logOfSumWithRoot(k, size, 1), x));
}

export function buildAcosh(k: MathKernel, x: Value): Value {
  const isOutside = k.b.or(k.b.fcmp("ult", x, 1), k.equals(x, Infinity));
  return k.rarely(isOutside, k.select(k.isBelow(x, 1), NaN, x), logOfSumWithRoot(k, x, -1));
}

/** atanh x = log((1 + x) / (1 - x)) / 2. */
export function buildAtanh(k: MathKernel, x: Value): Value {
  const size = k.abs(x);
  const ratio = quotient(k, orderedSum(k, 1, size), orderedSum(k, 1, k.neg(size)));
  const result = k.mul(logOfPair(k, ratio), k.copySign(0.5, x));
  const outside = k.mul(x, k.select(k.equals(size, 1), Infinity, NaN));
  return k.rarely(k.b.fcmp("uge", size, 1), outside, k.rarely(k.isBelow(size, negligible(k) / 2), x, result));
}
