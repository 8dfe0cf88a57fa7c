// Arithmetic in 64-bit integers, for numbers that the types do not prove to stay whole. A test says whether a result is
// the integer that JavaScript would give, and only then is it taken.
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Value } from "../../ir/value.js";
import { fitsInt64, integers, type Range } from "../hir/range.js";
import { booleanType, numberType, rangeOf } from "../hir/types.js";
import type { Primitive } from "../lower/emitter.js";
import { booleanValue, native, type Native } from "../lower/native.js";
import { rangeIn } from "./numbers.js";
import { arithmeticRange } from "./range-rules.js";

export type ExactOperator = "+" | "-" | "*" | "/";

const largest = Number.MAX_SAFE_INTEGER;
const opcodes = { "+": "add", "-": "sub", "*": "mul" } as const;

function exactRange(operator: ExactOperator, x: Range, y: Range): Range {
  const { low, high } = arithmeticRange(
    operator,
    x,
    operator === "/" ? integers(Math.max(y.low, 1), Math.max(y.high, 1)) : y,
  );
  const clamp = (bound: number): number => Math.min(Math.max(bound, -largest), largest);
  return integers(clamp(Math.floor(low)), clamp(Math.ceil(high)));
}

function isSafeResult(b: IRBuilder, operator: keyof typeof opcodes, x: Native, y: Native): Value {
  const range = arithmeticRange(operator, rangeIn(x), rangeIn(y));
  const result = b[opcodes[operator]](x.int, y.int);
  let isSafe: Value =
    range.low >= 0 ? b.icmp("ule", result, largest) : b.icmp("ule", b.add(result, largest), 2n * BigInt(largest));
  if (!fitsInt64(range))
    isSafe = b.and(isSafe, b.not(b.extractvalue(b.intrinsic("smul.with.overflow", [x.int, y.int]), 1)));
  if (!range.negativeZero) return isSafe;
  return b.and(isSafe, b.or(b.icmp("ne", result, 0), b.icmp("sge", b.or(x.int, y.int), 0)));
}

/** Whether two integers give a safe integer, and not -0. */
export const givesInteger: Primitive<ExactOperator> = {
  name: "givesInteger",
  spell: String,
  type: () => booleanType,
  lower({ b }, [x, y], { detail: operator }) {
    if (operator !== "/") return booleanValue(isSafeResult(b, operator, x, y));
    const isPositive = b.icmp("sgt", y.int, 0);
    const rest = b[rangeIn(x).low < 0 ? "srem" : "urem"](x.int, b.select(isPositive, y.int, 1));
    return booleanValue(b.and(isPositive, b.icmp("eq", rest, 0)));
  },
};

/** That integer. */
export const exactly: Primitive<ExactOperator> = {
  name: "exactly",
  spell: String,
  type: ([x, y], operator) => numberType(exactRange(operator, rangeOf(x), rangeOf(y))),
  effects: () => ({ isPinned: true }),
  lower({ b }, [x, y], { type, detail: operator }) {
    if (operator !== "/") return native(type, { int: b[opcodes[operator]](x.int, y.int) });
    return native(type, { int: b[rangeIn(x).low < 0 ? "sdiv" : "udiv"](x.int, y.int) });
  },
};
