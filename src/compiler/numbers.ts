// JavaScript's arithmetic, with integer instructions wherever the ranges prove that they give the same.
import type { IRBuilder } from "../ir/builder/builder.js";
import type { FastMathOptions } from "../ir/builder/operands.js";
import { ConstantFloat, ConstantInt } from "../ir/constants.js";
import type { FloatPredicate, IntPredicate } from "../ir/instructions/opcodes.js";
import { f64, i32, i64 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import type { Context } from "./context.js";
import {
  counterBound,
  doubleVal,
  intVal,
  isExact,
  isSafe,
  numberConstant,
  toDouble,
  type NumberShape,
  type Val,
} from "./values.js";

type Num = Val<NumberShape>;
const [lowestInt, highestInt] = [-(2 ** 31), 2 ** 31 - 1];

export const int32Val = (b: IRBuilder, value: Value): Num => intVal(b.sext(value, i64), lowestInt, highestInt);
const floatOptions = ({ settings }: Context): FastMathOptions => ({
  fastMath: settings.fastMath && ["reassoc", "contract", "arcp", "nsz"],
});

/** ToInt32, whose low bits are also what a store to a narrower array keeps. */
export function toInt32(b: IRBuilder, value: Num): Value {
  if (isExact(value.shape))
    return value.parts[0] instanceof ConstantInt
      ? i32.const(BigInt.asIntN(32, value.parts[0].value))
      : b.trunc(value.parts[0], i32);
  const x = toDouble(b, value);
  const reduced = (): Value => {
    const rest = b.fsub(x, b.fmul(b.intrinsic("trunc", [b.fmul(x, 2 ** -32)]), 2 ** 32));
    return b.select(b.fcmp("ord", rest, rest), rest, 0);
  };
  return b.trunc(
    b.fptosi(
      b.choose(b.fcmp("olt", b.intrinsic("fabs", [x]), 2 ** 63), () => x, reduced),
      i64,
    ),
    i32,
  );
}

function rangeOfOperation(operator: string, x: NumberShape, y: NumberShape): { low: number; high: number } {
  if (operator === "*") {
    const corners = [x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high];
    return { low: Math.min(...corners) + 0, high: Math.max(...corners) + 0 };
  }
  const [low, high] = operator === "+" ? [x.low + y.low, x.high + y.high] : [x.low - y.high, x.high - y.low];
  const counts = y.low >= -1 && y.high <= 1;
  return {
    low: counts && x.low === -counterBound ? x.low : low,
    high: counts && x.high === counterBound ? x.high : high,
  };
}

function ring(cx: Context, operator: "+" | "-" | "*", left: Num, right: Num): Num {
  const { b } = cx;
  const [x, y] = [left.shape, right.shape];
  const opcode = ({ "+": "add", "-": "sub", "*": "mul" } as const)[operator];
  const asDouble = (): Value => b[`f${opcode}`](toDouble(b, left), toDouble(b, right), floatOptions(cx));
  if (x.form === "double" || y.form === "double") return doubleVal(asDouble());
  const range = rangeOfOperation(operator, x, y);
  // What has been rounded may only grow, or move a little, so that it cannot come back among the valid indices.
  const isSmall = ({ low, high }: NumberShape): boolean => low >= -(2 ** 40) && high <= 2 ** 40;
  const keepsIndices =
    (isSafe(x) && isSafe(y)) ||
    operator === "*" ||
    isSmall(x) ||
    isSmall(y) ||
    (operator === "+" && x.low >= 0 && y.low >= 0);
  if (!keepsIndices || Math.max(-range.low, range.high) >= 2 ** 63) return doubleVal(asDouble());
  const int = b[opcode](left.parts[0], right.parts[0], { nsw: true });
  const mayBeZeroTimesNegative = (p: NumberShape, q: NumberShape): boolean => p.low <= 0 && p.high >= 0 && q.low < 0;
  const hasNoNegativeZero =
    operator === "+"
      ? x.form === "int" || y.form === "int"
      : operator === "-"
        ? x.form === "int"
        : x.form === "int" && y.form === "int" && !mayBeZeroTimesNegative(x, y) && !mayBeZeroTimesNegative(y, x);
  if (isSafe(range) && isSafe(x) && isSafe(y) && hasNoNegativeZero) return intVal(int, range.low, range.high);
  // A rounded operand must not pass for exact, even times zero.
  return isSafe(range) && !(isSafe(x) && isSafe(y))
    ? doubleVal(asDouble())
    : { shape: { kind: "number", form: "both", ...range }, parts: [int, asDouble()] };
}

function remainder({ b }: Context, left: Num, right: Num): Num {
  const [x, y] = [left.shape, right.shape];
  if (!isExact(x) || !isExact(y)) return doubleVal(b.frem(toDouble(b, left), toDouble(b, right)));
  const mayBeZero = y.low <= 0 && y.high >= 0;
  const isZero = b.icmp("eq", right.parts[0], 0);
  const int = b[x.low >= 0 && y.low >= 0 ? "urem" : "srem"](
    left.parts[0],
    mayBeZero ? b.select(isZero, 1, right.parts[0]) : right.parts[0],
  );
  const largest = Math.max(-y.low, y.high, 1) - 1;
  const result = intVal(int, Math.max(Math.min(x.low, 0), 0 - largest), Math.min(Math.max(x.high, 0), largest));
  if (x.form === "int" && x.low >= 0 && !mayBeZero) return result;
  const signed = b.intrinsic("copysign", [toDouble(b, result), toDouble(b, left)]);
  return mayBeZero
    ? doubleVal(b.select(isZero, NaN, signed))
    : { shape: { ...result.shape, form: "both" }, parts: [int, signed] };
}

/** A function of the C library that is taken to touch no memory, so that a loop that calls it can be vectorised. */
export function callLibm(b: IRBuilder, name: string, ...args: Value[]): Value {
  return b.call(
    b.module.addFunction(
      name,
      f64,
      args.map(() => f64),
      { attributes: ["memory(none)", "nounwind", "willreturn"] },
    ),
    args,
  );
}

export function power(cx: Context, base: Num, exponent: Num): Num {
  const { b } = cx;
  if (isExact(exponent.shape) && exponent.shape.low === 2 && exponent.shape.high === 2)
    return ring(cx, "*", base, base);
  const [x, y] = [toDouble(b, base), toDouble(b, exponent)];
  if (x instanceof ConstantFloat && y instanceof ConstantFloat) return numberConstant(x.value ** y.value);
  // C says that 1 to any power is 1, and JavaScript only if the power is finite.
  const isUndefined = b.and(
    b.fcmp("oeq", b.intrinsic("fabs", [x]), 1),
    b.fcmp("ueq", b.intrinsic("fabs", [y]), Infinity),
  );
  return doubleVal(b.select(isUndefined, NaN, callLibm(b, "pow", x, y)));
}

function bitwise({ b }: Context, operator: string, left: Num, right: Num): Num {
  const [x, y] = [toInt32(b, left), toInt32(b, right)];
  const highOf = ({ shape }: Num): number | undefined =>
    isExact(shape) && shape.low >= 0 && shape.high <= highestInt ? shape.high : undefined;
  const [p, q] = [highOf(left), highOf(right)];
  const shift = y instanceof ConstantInt ? Number(y.value & 31n) : 0;
  const fits = isExact(left.shape) && left.shape.low >= lowestInt && left.shape.high <= highestInt;
  if (fits && y instanceof ConstantInt && y.value === 0n && operator !== "&" && (operator !== ">>>" || p !== undefined))
    return intVal(left.parts[0], left.shape.low, left.shape.high);
  if (operator === ">>>") return intVal(b.zext(b.lshr(x, b.and(y, 31)), i64), 0, (p ?? -1) >>> shift);
  const opcode = ({ "&": "and", "|": "or", "^": "xor", "<<": "shl", ">>": "ashr" } as const)[operator as "&"];
  const result = int32Val(b, b[opcode](x, operator.length === 2 ? b.and(y, 31) : y));
  const limit = (low: number, high: number): Num => intVal(result.parts[0], low, high);
  if (operator === "&" && (p ?? q) !== undefined) return limit(0, Math.min(p ?? highestInt, q ?? highestInt));
  if (operator === ">>") return p === undefined ? limit(lowestInt >> shift, highestInt >> shift) : limit(0, p >> shift);
  return operator !== "<<" && p !== undefined && q !== undefined ? limit(0, 2 ** (32 - Math.clz32(p | q)) - 1) : result;
}

export function numberOperation(cx: Context, operator: string, left: Num, right: Num): Num {
  if (operator === "+" || operator === "-" || operator === "*") return ring(cx, operator, left, right);
  if (operator === "/") return doubleVal(cx.b.fdiv(toDouble(cx.b, left), toDouble(cx.b, right), floatOptions(cx)));
  return operator === "%"
    ? remainder(cx, left, right)
    : operator === "**"
      ? power(cx, left, right)
      : bitwise(cx, operator, left, right);
}

export function negate({ b }: Context, value: Num): Num {
  const { form, low, high } = value.shape;
  const [first] = value.parts;
  if (first instanceof ConstantFloat || (first instanceof ConstantInt && form === "int"))
    return numberConstant(-Number(first.value));
  if (form === "int" && (low > 0 || high < 0)) return intVal(b.neg(first), -high, -low);
  const double = b.fneg(toDouble(b, value));
  return form === "double"
    ? doubleVal(double)
    : { shape: { kind: "number", form: "both", low: 0 - high, high: 0 - low }, parts: [b.neg(first), double] };
}

const predicates: Record<string, [IntPredicate, FloatPredicate]> = {
  "<": ["slt", "olt"],
  "<=": ["sle", "ole"],
  ">": ["sgt", "ogt"],
  ">=": ["sge", "oge"],
  "==": ["eq", "oeq"],
  "!=": ["ne", "une"],
};
export const intPredicateOf = (operator: string): IntPredicate => predicates[operator][0];

export function compareNumbers({ b }: Context, operator: string, left: Num, right: Num): Value {
  const [forInts, forDoubles] = predicates[operator];
  return isExact(left.shape) && isExact(right.shape)
    ? b.icmp(forInts, left.parts[0], right.parts[0])
    : b.fcmp(forDoubles, toDouble(b, left), toDouble(b, right));
}

/** `value`, given that `value operator other` holds. */
export function narrowed(value: Num, operator: string, other: NumberShape): Num {
  if (!isExact(value.shape) || !isExact(other)) return value;
  let { low, high } = value.shape;
  if (operator[0] === "<" || operator === "==") high = Math.min(high, other.high - Number(operator === "<"));
  if (operator[0] === ">" || operator === "==") low = Math.max(low, other.low + Number(operator === ">"));
  if (operator === "!=" && other.low === other.high)
    [low, high] = [low + Number(low === other.low), high - Number(high === other.low)];
  // A counter's bound stands for "whatever it has counted to", so it must stay what it is.
  const keep = (bound: number, old: number): number =>
    Math.abs(Math.abs(bound) - counterBound) < 2 ** 40 && Math.abs(old) === counterBound ? old : bound;
  return low > high
    ? value
    : { ...value, shape: { ...value.shape, low: keep(low, value.shape.low), high: keep(high, value.shape.high) } };
}

/** `Math.min` or `Math.max` of two doubles: NaN wins, and -0 is below 0. */
export function extreme(b: IRBuilder, which: "min" | "max", x: Value, y: Value): Value {
  const predicate = which === "min" ? "olt" : "ogt";
  const [first, second] = [b.select(b.fcmp(predicate, x, y), x, y), b.select(b.fcmp(predicate, y, x), y, x)].map(
    (each) => b.bitcast(each, i64),
  );
  return b.select(b.fcmp("uno", x, y), NaN, b.bitcast(b[which === "min" ? "or" : "and"](first, second), f64));
}
