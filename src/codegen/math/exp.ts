// Exponentials and hyperbolic functions. e^x = 2^n e^r, where n is x / ln 2 rounded.
import type { Value } from "../../ir/value.js";
import { constants, polynomials } from "./coefficients.js";
import type { Float, MathKernel, Pair } from "./kernel.js";
import { addProduct, orderedSum, product, quotient, sum } from "./pairs.js";

/** `x * factor` rounded, and the same plus `offset` in the low bits of a number. */
function nearestWhole(k: MathKernel, x: Value, factor: number, offset: number): { n: Value; shifted: Value } {
  const shifted = k.mulAdd(x, factor, k.shifter + offset);
  return { n: k.sub(shifted, k.shifter + offset), shifted };
}

/** One number, rounded and as a pair. */
interface Reduced {
  r: Value;
  parts: Pair;
}

/** x - n ln 2. */
function reduce(k: MathKernel, x: Value, n: Value): Reduced {
  const [high, low] = k.own(constants.ln2);
  const exactPart = k.mulAdd(n, -high, x);
  return { r: k.mulAdd(n, -low, exactPart), parts: [exactPart, k.mul(n, -low)] };
}

/**
 * `x` times 2^n, where the low bits of `exponents` hold n and two biases. It goes in two halves, each a normal number,
 * so that overflow and subnormals come from the multiplication.
 */
export function scaleInHalves(k: MathKernel, x: Value, exponents: Value): Value {
  const half = k.b.lshr(exponents, 1);
  return k.mul(x, k.powerOfTwo(half), k.powerOfTwo(k.b.sub(exponents, half)));
}

/** Past these bounds, in powers of two, the result is 0 or infinity anyway. */
function clamp(k: MathKernel, x: Value, log2OfBase: number): Value {
  const [lowest, highest] = [-(k.bias + k.fractionBits + 1), k.bias + 2];
  return k.atMost(k.atLeast(x, lowest / log2OfBase), highest / log2OfBase);
}

/** 2^n e^r, where r is given both rounded and in parts. */
function scaledExp(k: MathKernel, shifted: Value, { r, parts: [high, low] }: Reduced): Value {
  // Horner's rule needs fewest registers, so LLVM works on most vectors at once.
  const rest = k.horner(r, k.own(polynomials.exp));
  // Unfused, the small terms must be summed before the large ones to stay within 1 ULP.
  const power = k.hasFma ? k.mulAdd(k.mulAdd(rest, r, 1), r, 1) : k.add(k.mulAdd(k.mul(r, r), rest, low), high, 1);
  return scaleInHalves(k, power, k.toBits(shifted));
}

/** `x` times a constant of two parts, plus `small`. */
function timesConstant(k: MathKernel, x: Value, [high, low]: readonly number[], small: Float): Reduced {
  const [head, lost] = product(k, x, high);
  const rest = k.mulAdd(x, low, small);
  const parts: Pair = [head, k.add(lost, rest)];
  return { r: k.hasFma ? k.mulAdd(x, high, rest) : k.add(...parts), parts };
}

export function buildExp(k: MathKernel, input: Value): Value {
  const x = clamp(k, input, Math.LOG2E);
  const { n, shifted } = nearestWhole(k, x, Math.LOG2E, 2 * k.bias);
  return scaledExp(k, shifted, reduce(k, x, n));
}

export function buildExp2(k: MathKernel, input: Value): Value {
  const x = clamp(k, input, 1);
  const { n, shifted } = nearestWhole(k, x, 1, 2 * k.bias);
  const rest = k.sub(x, n);
  if (!k.hasFma) return scaledExp(k, shifted, timesConstant(k, rest, k.own(constants.fullLn2), -0));
  return scaleInHalves(k, k.horner(rest, [1, ...k.own(polynomials.exp2)]), k.toBits(shifted));
}

export function buildExp10(k: MathKernel, input: Value): Value {
  const x = clamp(k, input, Math.log2(10));
  const { n, shifted } = nearestWhole(k, x, Math.log2(10), 2 * k.bias);
  const [high, low] = k.own(constants.log10Of2);
  return scaledExp(
    k,
    shifted,
    timesConstant(k, k.mulAdd(n, -high, x), k.own(constants.ln10), k.mul(n, -low * Math.LN10)),
  );
}

/** (e^x - 1) / 2, which is finite a little further than e^x is. It is 2^(n-1) - 1/2 + 2^(n-1) (e^r - 1). */
function halfExpm1(k: MathKernel, x: Value): Pair {
  const { n, shifted } = nearestWhole(k, x, Math.LOG2E, k.bias - 1);
  const { r, parts } = reduce(k, x, n);
  const lostFromR = k.add(k.sub(parts[0], r), parts[1]);
  const [head, lostFromHead] = addProduct(k, r, k.mul(r, 0.5), r);
  const lost = k.add(k.mulAdd(lostFromR, head, lostFromR), lostFromHead);
  const tail = k.mulAdd(k.mul(r, r, r), k.polynomial(r, polynomials.expm1), lost);

  const scale = k.powerOfTwo(k.toBits(shifted));
  const [whole, lostFromWhole] = orderedSum(k, scale, -0.5);
  const [high, low] = orderedSum(k, whole, k.mul(scale, head));
  return [high, k.mulAdd(scale, tail, k.add(low, lostFromWhole))];
}

/** Halving would lose the last bit of a subnormal, and the sums the sign of zero. */
const keepTiny = (k: MathKernel, x: Value, result: Value): Value =>
  k.rarely(k.isBelow(k.abs(x), 2 ** -(k.fractionBits + 2)), x, result);

export function buildExpm1(k: MathKernel, x: Value): Value {
  const [lowest, highest] = k.isDouble ? [-40, 710] : [-20, 89];
  const [high, low] = halfExpm1(k, k.atMost(k.atLeast(x, lowest), highest));
  return keepTiny(k, x, k.mul(k.add(high, low), 2));
}

/** tanh x = t / (t + 1), for t = (e^2x - 1) / 2. */
export function buildTanh(k: MathKernel, x: Value): Value {
  const top = orderedSum(k, ...halfExpm1(k, k.mul(k.atMost(k.abs(x), 20), 2)));
  const [high, low] = sum(k, top[0], 1);
  return keepTiny(k, x, k.copySign(k.add(...quotient(k, top, [high, k.add(low, top[1])])), x));
}

/**
 * (e^x + sign e^-x) / 2 for x ≥ 0. By the rules for sums it is p cosh r + q sinh r, where p and q are
 * (2^n ± 2^-n) / 2. All of it is halved until the end, so that nothing overflows early.
 */
function hyperbolic(k: MathKernel, size: Value, sign: 1 | -1): Value {
  const x = k.atMost(size, k.isDouble ? 710.6 : 89.5);
  const { n, shifted } = nearestWhole(k, x, Math.LOG2E, k.bias - 2);
  const { r, parts } = reduce(k, x, n);
  const rising = k.powerOfTwo(k.toBits(shifted));
  const falling = k.fromBits(
    k.b.sub(k.bitsType.const(k.bitsOf(sign / 16) + k.bitsOf(1)), k.toBits(k.atMost(rising, 2 ** 60))),
  );
  const [p, lostFromP] = orderedSum(k, rising, falling);
  const [q, lostFromQ] = orderedSum(k, rising, k.neg(falling));

  const square = k.mul(r, r);
  const odd = k.mulAdd(k.mul(square, r), k.polynomial(square, polynomials.sinh), parts[1]);
  const [high, low] = addProduct(k, p, q, parts[0]);
  const small = k.mulAdd(q, odd, k.add(low, k.mulAdd(lostFromQ, r, lostFromP)));
  return k.mul(k.add(high, k.mulAdd(k.mul(p, square), k.polynomial(square, polynomials.cosh), small)), 2);
}

export const buildSinh = (k: MathKernel, x: Value): Value => keepTiny(k, x, k.copySign(hyperbolic(k, k.abs(x), -1), x));
export const buildCosh = (k: MathKernel, x: Value): Value => hyperbolic(k, k.abs(x), 1);
