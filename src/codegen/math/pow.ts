// x^y = e^(y log x). The logarithm needs 15 more bits than the result, which Tang's tables give most cheaply. LLVM will
// not vectorise a loop around table lookups, so this is a routine with vector forms, and is not inlined.
import { arrayType, f64, vectorType } from "../../ir/standard-types.js";
import { VectorType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { constants, expTable, ln2StepParts, logTable, polynomials } from "./coefficients.js";
import { scaleInHalves } from "./exp.js";
import type { MathKernel, Pair } from "./kernel.js";
import { normalBits } from "./log.js";
import { addProduct, cancel, orderedSum, product } from "./pairs.js";

const [rowCount, rowBits] = [128, 7];
/** The row of the logarithms' table that has 1 in its middle. */
const rowOfOne = 75;

/** The columns of the row that the low bits of `index` choose. Whole rows are loaded, since gathers are slow. */
function lookUp(k: MathKernel, name: string, numbers: readonly number[], index: Value): Value[] {
  const { b, type } = k;
  const width = numbers.length / rowCount;
  const table = k.routines.table(name, () => arrayType(f64, numbers.length).const(numbers));
  const start = b.mul(b.and(index, rowCount - 1), width);
  const columns = Array.from({ length: width }, (_, column) => column);
  if (!(type instanceof VectorType)) return columns.map((i) => b.load(f64, b.gep(f64, table, [b.add(start, i)])));
  const rows = Array.from({ length: type.length }, (_, lane) =>
    b.load(vectorType(f64, width), b.gep(f64, table, [b.extractelement(start, lane)]), { align: 8 }),
  );
  return columns.map((i) =>
    rows.reduce((column: Value, row, lane) => b.insertelement(column, b.extractelement(row, i), lane), k.type.poison()),
  );
}

/** x = 2^n (1 + r) / c, from the bits of x. It gives n and r, which are exact, and -log c. */
function reduceForLog(k: MathKernel, bits: Value): { n: Value; r: Value; fromRow: Pair } {
  const { b } = k;
  const lowest = k.bitsOf(1) - (BigInt(2 * rowOfOne + 1) << BigInt(51 - rowBits));
  // Subnormals come with a negative exponent, so the bias is doubled.
  const moved = b.add(bits, (2048n << 52n) - lowest);
  const n = k.sub(k.fromBits(b.or(b.lshr(moved, 52), k.bitsOf(2 ** 52))), 2 ** 52 + 2048);
  const mantissa = k.fromBits(b.add(b.and(moved, 2 ** 52 - 1), lowest));
  const [c, logHigh, logLow] = lookUp(k, "log", logTable, b.lshr(moved, 52 - rowBits));
  return { n, r: cancel(k, mantissa, c, -1), fromRow: [logHigh, logLow] };
}

/** n = x 128 / ln 2 rounded. It gives x - n ln 2 / 128, the table's row for n, and n / 128 in the low bits. */
function reduceForExp(
  k: MathKernel,
  x: Value,
  stepParts: readonly number[],
): { r: Value; row: Value[]; exponent: Value } {
  const shifted = k.mulAdd(x, rowCount * Math.LOG2E, k.shifter);
  const n = k.sub(shifted, k.shifter);
  return {
    r: stepParts.reduce((rest: Value, part) => k.mulAdd(n, -part, rest), x),
    row: lookUp(k, "exp", expTable, k.toBits(shifted)),
    exponent: k.b.lshr(k.toBits(shifted), rowBits),
  };
}

/** A power, as `mantissa` times two to the low bits of `exponent`, and its logarithm. */
interface Power {
  mantissa: Value;
  exponent: Value;
  logarithm: Value;
}

function powerOfDouble(k: MathKernel, bits: Value, y: Value): Power {
  const { n, r, fromRow } = reduceForLog(k, bits);
  const [ln2High, ln2Low] = constants.ln2.f64;
  const [linear, lostFromLinear] = orderedSum(k, k.mulAdd(n, ln2High, fromRow[0]), r);
  const [head, lostFromHead] = addProduct(k, linear, k.mul(r, -0.5), r);
  const lost = k.add(k.mulAdd(n, ln2Low, fromRow[1]), lostFromLinear, lostFromHead);
  const [high, low] = orderedSum(k, head, k.mulAdd(k.mul(r, r, r), k.polynomial(r, polynomials.powLog), lost));
  const [logarithm, lostFromProduct] = product(k, y, high);

  const { r: rest, row, exponent } = reduceForExp(k, logarithm, ln2StepParts);
  const t = k.add(rest, k.mulAdd(y, low, lostFromProduct));
  const growth = k.mulAdd(k.mul(t, t), k.polynomial(t, polynomials.powExp), k.add(t, row[1]));
  return { mantissa: k.mulAdd(row[0], growth, row[0]), exponent, logarithm };
}

function powerOfFloat(k: MathKernel, bits: Value, y: Value): Power {
  const { n, r, fromRow } = reduceForLog(k, bits);
  const logarithm = k.mul(
    y,
    k.mulAdd(k.mul(r, r), k.polynomial(r, polynomials.powLogOfFloat), k.add(k.mulAdd(n, Math.LN2, fromRow[0]), r)),
  );
  const { r: t, row, exponent } = reduceForExp(k, logarithm, [Math.LN2 / rowCount]);
  const slope = k.mulAdd(t, k.polynomial(t, polynomials.powExpOfFloat), 1);
  return { mantissa: k.mulAdd(k.mul(row[0], t), slope, row[0]), exponent, logarithm };
}

/** For a size that is not negative. The sum drops the fraction of any that has one. */
function isWhole(k: MathKernel, size: Value): Value {
  return k.b.or(k.isAbove(size, 2 ** 52), k.equals(k.sub(k.add(size, 2 ** 52), 2 ** 52), size));
}

/** The result for any x and y, by C's rules. */
function generalPower(k: MathKernel, x: Value, y: Value, { mantissa, exponent, logarithm }: Power): Value {
  const { b } = k;
  const [size, sizeOfY] = [k.abs(x), k.abs(y)];
  const scaled = scaleInHalves(k, mantissa, b.add(exponent, 2 * k.bias));
  const isAtEnd = b.or(k.isAbove(k.abs(logarithm), 800), b.or(k.equals(size, 0), k.isInfinity(size)));
  const end = k.select(b.xor(k.isAbove(size, 1), k.isBelow(y, 0)), Infinity, 0);
  const unsigned = k.select(k.equals(size, 1), 1, k.select(isAtEnd, end, scaled));

  const isOdd = b.and(isWhole(k, sizeOfY), b.not(isWhole(k, k.mul(sizeOfY, 0.5))));
  const hasNoRoot = b.and(b.and(k.isBelow(x, 0), k.isAbove(x, -Infinity)), b.not(isWhole(k, sizeOfY)));
  const result = k.select(
    b.or(hasNoRoot, b.fcmp("uno", x, y)),
    NaN,
    k.select(isOdd, k.copySign(unsigned, x), unsigned),
  );
  return k.select(b.or(k.equals(x, 1), k.equals(y, 0)), 1, result);
}

/** The powers that one instruction gives, and so rounds correctly. */
function simplePowerOr(k: MathKernel, x: Value, y: Value, other: Value): Value {
  const root = k.select(k.equals(x, -Infinity), Infinity, k.abs(k.sqrt(x)));
  const inverseOrOther = k.select(k.equals(y, -1), k.div(1, x), other);
  return k.select(k.equals(y, 2), k.mul(x, x), k.select(k.equals(y, 0.5), root, inverseOrOther));
}

function power(own: MathKernel, base: Value, exponent: Value): Value {
  const [{ b }, k] = [own, own.doubles];
  const [x, y] = [own.toDouble(base), own.toDouble(exponent)];
  const least = k.bitsOf(k.leastNormal);
  const isUnusual = b.icmp("uge", b.sub(k.toBits(x), least), k.bitsOf(Infinity) - least);
  const bits = k.ifAny(isUnusual, () => normalBits(k, k.abs(x)), k.toBits(x));
  const parts = (own.isDouble ? powerOfDouble : powerOfFloat)(k, bits, y);
  const usual = k.fromBits(b.add(k.toBits(parts.mantissa), b.shl(parts.exponent, 52)));
  const isExtreme = b.fcmp("uge", k.abs(parts.logarithm), 708);
  const result = own.fromDouble(k.ifAny(b.or(isUnusual, isExtreme), () => generalPower(k, x, y, parts), usual));
  const mayBeSimple = b.icmp("eq", b.and(own.toBits(exponent), 2 ** own.fractionBits - 1), 0);
  return own.ifAny(mayBeSimple, () => simplePowerOr(own, base, exponent, result), result);
}

/** A constant exponent that makes the power one instruction leaves no call. The bits are the same either way. */
export function buildPow(k: MathKernel, x: Value, y: Value): Value {
  const general = k.routines.call(k, "pow", [x, y], power);
  return k.select(k.b.intrinsic("is.constant", [y]), simplePowerOr(k, x, y, general), general);
}
