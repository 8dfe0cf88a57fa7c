import type { Value } from "../../ir/value.js";
import type { MathKernel } from "./kernel.js";
import { economize, factorial } from "./polynomial.js";

/** e^x = 2^k e^r, where k is x / ln 2 rounded. It has no branches and no tables, so it vectorises anywhere. */
export function buildExp(kernel: MathKernel, input: Value): Value {
  const { b, isDouble, fractionBits, bias, ln2 } = kernel;
  // Past these bounds the result is 0 or infinity anyway. A NaN fails both tests, and so passes through.
  const [lowest, highest] = isDouble ? [-746, 710] : [-104, 89];
  const raised = b.select(b.fcmp("olt", input, lowest), lowest, input);
  const x = b.select(b.fcmp("ogt", raised, highest), highest, raised);

  // Adding this rounds to an integer, and leaves k plus two biases in the low bits.
  const shifter = 1.5 * 2 ** fractionBits + 2 * bias;
  const shifted = kernel.mulAdd(x, Math.LOG2E, shifter);
  const k = b.fsub(shifted, shifter);
  const exactPart = kernel.mulAdd(k, -ln2[0], x);
  const r = kernel.mulAdd(k, -ln2[1], exactPart);

  const reach = Math.LN2 / 2 + 1e-4;
  const [, ...fromSquare] = economize((power) => 1 / factorial(power + 1), isDouble ? 10 : 6, -reach, reach);
  // Unfused, the small terms must be summed before the large ones to stay within 1 ULP.
  const unfused = (): Value => {
    const tail = kernel.mulAdd(b.fmul(r, r), kernel.polynomial(r, fromSquare), b.fmul(k, -ln2[1]));
    return b.fadd(b.fadd(tail, exactPart), 1);
  };
  const power = kernel.hasFma ? kernel.polynomial(r, [1, 1, ...fromSquare]) : unfused();

  // 2^k is applied in two halves, each a normal number, so that overflow and subnormals come from the multiplication.
  const exponents = kernel.toBits(shifted);
  const half = b.lshr(exponents, 1);
  const [first, second] = [half, b.sub(exponents, half)].map((each) => kernel.fromBits(b.shl(each, fractionBits)));
  return b.fmul(b.fmul(power, first), second);
}
