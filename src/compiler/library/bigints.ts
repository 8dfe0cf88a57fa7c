// A bigint is held in 128 bits, so that both ranges of 64 fit. A result past that throws, unless only its low bits are used.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { f64, i1, i128, intType } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { rangeError } from "../hir/makers.js";
import { anyRange, isExact } from "../hir/range.js";
import { bigintType, booleanType, has, numberType } from "../hir/types.js";
import type { Emitter, Primitive } from "../lower/emitter.js";
import { check } from "../lower/failures.js";
import { booleanValue, doubleValue, native, toDouble, type Native } from "../lower/native.js";
import { compareNumbers, predicates, rangeIn } from "./numbers.js";
import { mirrored, type Comparison } from "./range-rules.js";

export const bigintValue = (big: Value): Native => native(bigintType, { big });

export interface BigintDetail {
  readonly operator: string;
  /** Nothing looks past its low bits, so it need not be checked. */
  readonly wraps?: boolean;
}

type Outcome = [result: Value, overflow?: Value];

function shifted(b: IRBuilder, x: Value, by: Value): Outcome {
  const amount = (count: Value): Value => b.intrinsic("umin", [count, 127]);
  const left = b.select(b.icmp("sgt", by, 127), 0, b.shl(x, amount(by)));
  const isLeft = b.icmp("sge", by, 0);
  return [
    b.select(isLeft, left, b.ashr(x, amount(b.neg(by)))),
    b.and(isLeft, b.icmp("ne", b.ashr(left, amount(by)), x)),
  ];
}

function divided(e: Emitter, operator: string, x: Value, y: Value): Outcome {
  const { b } = e;
  check(e, b.icmp("ne", y, 0), () => new RangeError("Division by zero"));
  const isMinusOne = b.icmp("eq", y, -1);
  const divisor = b.select(isMinusOne, 1, y);
  if (operator === "%") return [b.srem(x, divisor)];
  return [b.select(isMinusOne, b.neg(x), b.sdiv(x, divisor)), b.and(isMinusOne, b.icmp("eq", x, -(2n ** 127n)))];
}

function power(e: Emitter, x: Value, y: Value): Outcome {
  const { b } = e;
  check(e, b.icmp("sge", y, 0), () => new RangeError("Exponent must be non-negative"));
  const [product, overflow] = [b.local(i128, 1), b.local(i1, false)];
  // Past 127 iterations only 0, 1 and -1 have not overflowed, and for those the parity is enough.
  b.forRange(0, b.select(b.icmp("sgt", y, 129), b.add(b.and(y, 1), 128), y), () => {
    const step = b.intrinsic("smul.with.overflow", [product.get(), x]);
    product.set(b.extractvalue(step, 0));
    overflow.set(b.or(overflow.get(), b.extractvalue(step, 1)));
  });
  return [product.get(), overflow.get()];
}

const opcodes: Partial<Record<string, "add" | "sub" | "mul" | "and" | "or" | "xor">> = {
  "+": "add",
  "-": "sub",
  "*": "mul",
  "&": "and",
  "|": "or",
  "^": "xor",
};

/** The low bits of the results of these depend only on the low bits of their operands. */
export const keepsLowBits = (operator: string): boolean => operator in opcodes;
const isBitwise = (operator: string): boolean => "&|^".includes(operator);

function operate(e: Emitter, operator: string, x: Value, y: Value): Outcome {
  const { b } = e;
  const opcode = opcodes[operator];
  if (opcode && isBitwise(operator)) return [b.binary(opcode as "add", x, y)];
  if (opcode)
    return [b.binary(opcode as "add", x, y), b.extractvalue(b.intrinsic(`s${opcode}.with.overflow`, [x, y]), 1)];
  if (operator === "<<" || operator === ">>") return shifted(b, x, operator === "<<" ? y : b.neg(y));
  return operator === "**" ? power(e, x, y) : divided(e, operator, x, y);
}

export const bigintArithmetic: Primitive<BigintDetail> = {
  name: "bigint",
  spell: ({ operator, wraps }) => `${operator}${wraps ? " wrapping" : ""}`,
  type: () => bigintType,
  effects: ({ detail }) => ({ fails: !detail.wraps && !isBitwise(detail.operator) }),
  lower(e, [left, right], { detail: { operator, wraps } }) {
    const [result, overflow] = operate(e, operator, left.big, right.big);
    const message = "a bigint is past 127 bits; cut it down with BigInt.asIntN or BigInt.asUintN";
    if (overflow && !wraps) check(e, e.b.not(overflow), () => new RangeError(message));
    return bigintValue(result);
  },
};

/** `BigInt.asIntN` and `BigInt.asUintN`. */
export const cutBigint: Primitive<{ bits: number; isSigned: boolean }> = {
  name: "cutBigint",
  spell: ({ bits, isSigned }) => `${isSigned ? "i" : "u"}${bits}`,
  type: () => bigintType,
  lower: ({ b }, [{ big }], { detail: { bits, isSigned } }) =>
    bigintValue(b[isSigned ? "sext" : "zext"](b.trunc(big, intType(bits)), i128)),
};

export const bigintToNumber: Primitive = {
  name: "bigintToNumber",
  type: () =>
    numberType({ ...anyRange, low: -(2 ** 127), high: 2 ** 127, whole: true, nan: false, negativeZero: false }),
  lower: ({ b }, [{ big }]) => doubleValue(b.sitofp(big, f64)),
};

export const numberToBigint: Primitive = {
  name: "numberToBigint",
  type: () => bigintType,
  effects: () => ({ fails: true }),
  lower(e, [value]) {
    const { b } = e;
    if (isExact(rangeIn(value)) && !value.nan) return bigintValue(b.sext(value.int, i128));
    const x = toDouble(b, value);
    const isWhole = b.and(
      b.fcmp("oeq", b.intrinsic("trunc", [x]), x),
      b.fcmp("olt", b.intrinsic("fabs", [x]), 2 ** 127),
    );
    const error = rangeError("The number ", " cannot be converted to a bigint of 127 bits");
    check(e, isWhole, error, () => [value]);
    return bigintValue(b.fptosi(x, i128));
  },
};

/** A bigint against a number, exactly. */
function compareMixed(e: Emitter, operator: Comparison | "===", big: Value, number: Native): Value {
  const { b } = e;
  const [x, rounded] = [toDouble(b, number), b.sitofp(big, f64)];
  const whole = b.select(b.fcmp("olt", x, 2 ** 127), b.fptosi(x, i128), 2n ** 127n - 1n);
  const exactly = b.icmp(predicates[operator][0], big, whole);
  return b.select(b.fcmp("oeq", rounded, x), exactly, compareNumbers(e, operator, doubleValue(rounded), number));
}

/** Compares a bigint with another, or with a number. */
export const compareBigint: Primitive<Comparison | "==="> = {
  name: "compareBigint",
  spell: String,
  type: () => booleanType,
  lower(e, [left, right], { detail: operator }) {
    if (!has(right.type, "bigint")) return booleanValue(compareMixed(e, operator, left.big, right));
    if (has(left.type, "bigint")) return booleanValue(e.b.icmp(predicates[operator][0], left.big, right.big));
    return booleanValue(compareMixed(e, operator === "===" ? operator : mirrored[operator], right.big, left));
  },
};
