// Logarithms and inverse hyperbolic functions. log x = n ln 2 + log(1 + f), where 1 + f is near 1, and
// log(1 + f) = 2 atanh s for s = f / (2 + f).
import type { Value } from "../../ir/value.js";
import { constants, polynomials } from "./coefficients.js";
import type { Float, MathKernel, Pair } from "./kernel.js";
import { addProduct, orderedSum, product, quotient, squareRoot, sum } from "./pairs.js";

interface Reduced {
  n: Value;
  f: Value;
  s: Value;
  /** n and two biases, as an integer. */
  exponent: Value;
}

/** The bits of a number that is not negative. Those of a subnormal have a whole mantissa and an exponent below zero. */
export function normalBits(k: MathKernel, x: Value): Value {
  const raised = k.b.sub(k.toBits(k.mul(x, 2 ** k.fractionBits)), BigInt(k.fractionBits) << BigInt(k.fractionBits));
  return k.rarely(k.isBelow(x, k.leastNormal), raised, k.toBits(x));
}

/** The sign's bit makes room for exponents beyond the usual ones. Few CPUs convert vectors of i64, so n is read as bits. */
function reduce(k: MathKernel, bits: Value): Reduced {
  const { b, fractionBits } = k;
  const lowest = k.bitsOf(Math.SQRT1_2);
  const moved = b.add(bits, 2n * k.bitsOf(1) - lowest);
  const exponent = b.lshr(moved, fractionBits);
  const mantissa = k.fromBits(b.add(b.and(moved, 2 ** fractionBits - 1), lowest));
  const f = k.sub(mantissa, 1);
  const n = k.sub(k.fromBits(b.or(exponent, k.bitsOf(2 ** fractionBits))), 2 ** fractionBits + 2 * k.bias);
  return { n, f, s: k.div(f, k.add(mantissa, 1)), exponent };
}

/** Gives `finish` any positive, finite `x` reduced, and settles the others. */
function overAllNumbers(k: MathKernel, x: Value, finish: (reduced: Reduced) => Value): Value {
  const result = finish(reduce(k, normalBits(k, x)));
  const outside = k.select(k.equals(x, 0), -Infinity, k.select(k.isBelow(x, 0), NaN, x));
  const isOutside = k.b.icmp("uge", k.b.sub(k.toBits(x), 1), k.bitsOf(Infinity) - 1n);
  return k.rarely(isOutside, outside, result);
}

/** 2s = f - f²/2 + s f²/2. Written so, the rounding of s touches only small terms. This is the factor of s, plus `extra`. */
function factorOfS(k: MathKernel, { f, s }: Reduced, extra = 0): Value {
  const square = k.mul(s, s);
  const [lowest, ...rest] = k.own(polynomials.log);
  const head = k.mulAdd(square, lowest, k.neg(k.mulAdd(k.mul(f, -0.5), f, -extra)));
  return k.mulAdd(k.mul(square, square), k.inChains(square, rest), head);
}

/** f - f²/2. */
const leadingTerms = (k: MathKernel, { f }: Reduced): Pair => addProduct(k, f, k.mul(f, -0.5), f);

export const buildLog = (k: MathKernel, x: Value): Value =>
  overAllNumbers(k, x, (reduced) => {
    const [{ n, f, s }, [ln2High, ln2Low]] = [reduced, k.own(constants.ln2)];
    const small = k.mulAdd(s, factorOfS(k, reduced), k.mulAdd(n, ln2Low, k.mul(f, -0.5, f)));
    return k.mulAdd(n, ln2High, k.add(f, small));
  });

/** `whole` and `small`, plus log(1 + f) times a constant. */
function addScaledLog(
  k: MathKernel,
  reduced: Reduced,
  [high, low]: readonly number[],
  whole: Value,
  small: Float,
): Value {
  const [head, lostFromHead] = leadingTerms(k, reduced);
  const [total, lostFromTotal] = addProduct(k, whole, head, high);
  const lost = k.add(k.mulAdd(lostFromHead, high, lostFromTotal), small);
  // The constant's low part adds 2s times itself, nearly.
  const factor = factorOfS(k, reduced, (2 * low) / high);
  return k.add(total, k.mulAdd(k.mul(reduced.s, high), factor, lost));
}

/** In doubles it needs no pairs. */
function log2OfFloat(own: MathKernel, reduced: Reduced): Value {
  const [k, n, f] = [own.doubles, own.toDouble(reduced.n), own.toDouble(reduced.f)];
  const s = k.div(f, k.add(f, 2));
  return own.fromDouble(k.mulAdd(s, k.polynomial(k.mul(s, s), polynomials.log2OfFloat), n));
}

export const buildLog2 = (k: MathKernel, x: Value): Value =>
  overAllNumbers(k, x, (reduced) =>
    k.isDouble ? addScaledLog(k, reduced, k.own(constants.log2OfE), reduced.n, -0) : log2OfFloat(k, reduced),
  );

export const buildLog10 = (k: MathKernel, x: Value): Value =>
  overAllNumbers(k, x, (reduced) => {
    const [high, low] = k.own(constants.log10Of2).map((part) => k.mul(reduced.n, part));
    return addScaledLog(k, reduced, k.own(constants.log10OfE), high, low);
  });

/** The logarithm of a positive, normal number, given by its bits, plus a few of its last places. */
function logOfSum(k: MathKernel, bits: Value, low: Value): Value {
  const reduced = reduce(k, bits);
  const [{ n, s, exponent }, [ln2High, ln2Low]] = [reduced, k.own(constants.ln2)];
  // The low part adds its share of the whole, which is near enough to low 2^(2-n) (1 - 2s + 2s²) / 4.
  const scaledLow = k.mul(low, k.powerOfTwo(k.b.sub(k.bitsType.const(3 * k.bias + 2), exponent)));
  const [head, lostFromHead] = leadingTerms(k, reduced);
  const [total, lostFromTotal] = orderedSum(k, k.mul(n, ln2High), head);
  const lost = k.mulAdd(n, ln2Low, k.add(lostFromHead, lostFromTotal));
  const small = k.mulAdd(scaledLow, k.mulAdd(s, k.mulAdd(s, 0.5, -0.5), 0.25), lost);
  return k.add(total, k.mulAdd(s, factorOfS(k, reduced), small));
}

const logOfPair = (k: MathKernel, [high, low]: Pair): Value => logOfSum(k, k.toBits(high), low);

/** Below this, x² is lost beside 1. Above its inverse, 1 is lost beside x². */
const negligible = (k: MathKernel): number => 2 ** (k.isDouble ? -26 : -12);

export function buildLog1p(k: MathKernel, x: Value): Value {
  const { b } = k;
  const outside = k.select(k.equals(x, -1), -Infinity, k.select(k.isBelow(x, -1), NaN, x));
  const isOutside = b.or(b.fcmp("ule", x, -1), b.or(k.isBelow(k.abs(x), 2 ** -(k.fractionBits + 1)), k.isInfinity(x)));
  return k.rarely(isOutside, outside, logOfPair(k, sum(k, x, 1)));
}

/** log(x + √(x² + sign)) for x ≥ 0. */
function logOfSumWithRoot(k: MathKernel, x: Value, sign: 1 | -1): Value {
  const [square, lostFromSquare] = product(k, x, x);
  const [inner, lostFromInner] = sign === 1 ? sum(k, square, 1) : [k.sub(square, 1), -0];
  const [root, lostFromRoot] = squareRoot(k, [inner, k.add(lostFromSquare, lostFromInner)]);
  const [high, low] = sign === 1 ? orderedSum(k, root, x) : orderedSum(k, x, root);
  const isLarge = k.isAbove(x, 1 / negligible(k));
  // Twice x may overflow, where its bits do not.
  const bits = k.rarely(isLarge, k.b.add(k.toBits(x), 2 ** k.fractionBits), k.toBits(high));
  return logOfSum(k, bits, k.rarely(isLarge, 0, k.add(low, lostFromRoot)));
}

export function buildAsinh(k: MathKernel, x: Value): Value {
  const size = k.abs(x);
  const isKept = k.b.or(k.b.fcmp("ult", size, negligible(k)), k.isInfinity(size));
  return k.rarely(isKept, x, k.copySign(logOfSumWithRoot(k, size, 1), x));
}

export function buildAcosh(k: MathKernel, x: Value): Value {
  const isOutside = k.b.or(k.b.fcmp("ult", x, 1), k.isInfinity(x));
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
