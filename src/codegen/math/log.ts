import { floatToBits } from "../../ir/float-bits.js";
import { i32 } from "../../ir/standard-types.js";
import { inShapeOf } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import type { MathKernel } from "./kernel.js";
import { economize } from "./polynomial.js";

/** log x = k ln 2 + log(1 + f), where 1 + f is near 1, and log(1 + f) = 2 atanh(s) for s = f / (2 + f). */
export function buildLog(kernel: MathKernel, x: Value): Value {
  const { b, type, isDouble, fractionBits, bias, ln2 } = kernel;
  const isSubnormal = b.fcmp("olt", x, 2 ** (1 - bias));
  const bits = kernel.toBits(b.select(isSubnormal, b.fmul(x, 2 ** fractionBits), x));

  const exponent = b.ashr(b.sub(bits, floatToBits(Math.SQRT1_2, isDouble ? "double" : "float")), fractionBits);
  const f = b.fsub(kernel.fromBits(b.sub(bits, b.shl(exponent, fractionBits))), 1);
  // Few CPUs convert vectors of i64.
  const scaledK = b.sitofp(isDouble ? b.trunc(exponent, inShapeOf(type, i32)) : exponent, type);
  const k = b.select(isSubnormal, b.fsub(scaledK, fractionBits), scaledK);

  const s = b.fdiv(f, b.fadd(f, 2));
  const square = b.fmul(s, s);
  const reach = (3 - 2 * Math.SQRT2) ** 2;
  const series = kernel.polynomial(
    square,
    economize((power) => 2 / (2 * power + 3), isDouble ? 6 : 3, 0, reach),
  );
  // 2s = f - f²/2 + s f²/2. Written so, the rounding of s touches only small terms.
  const halfSquare = b.fmul(b.fmul(f, 0.5), f);
  const small = kernel.mulAdd(s, kernel.mulAdd(square, series, halfSquare), b.fmul(k, ln2[1]));
  const result = kernel.mulAdd(k, ln2[0], b.fadd(f, b.fsub(small, halfSquare)));

  const outside = b.select(b.fcmp("oeq", x, 0), type.const(-Infinity), type.const(NaN));
  return b.select(b.fcmp("ogt", x, 0), b.select(b.fcmp("olt", x, Infinity), result, x), outside);
}
