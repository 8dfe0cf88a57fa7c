// JavaScript's arithmetic, with integer instructions wherever the ranges prove that they give the same.
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { FloatPredicate, IntPredicate } from "../../ir/instructions/opcodes.js";
import { f64, i1, i32, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import type { Instruction } from "../hir/graph.js";
import {
  counterBound,
  fitsInt64,
  hasInteger,
  hasZero,
  int32Range,
  integers,
  isExact,
  isWithin,
  type Range,
} from "../hir/range.js";
import {
  anyNumber,
  booleanType,
  isOnly,
  isUndefined,
  numberMember,
  numberType,
  rangeOf,
  typeOfConstant,
  type Type,
} from "../hir/types.js";
import type { Emitter, Primitive } from "../lower/emitter.js";
import {
  anyOf,
  booleanValue,
  doubleValue,
  integerValue,
  native,
  partsOf,
  toDouble,
  type Native,
} from "../lower/native.js";
import {
  arithmeticRange,
  bitwiseRange,
  knownOrder,
  mirrored,
  negatedRange,
  orderedRange,
  squareRange,
  type Arithmetic,
  type Bitwise,
  type Comparison,
} from "./range-rules.js";

export const rangeIn = ({ type }: Native): Range => rangeOf(type);
const nanIn = (b: IRBuilder, ...values: Native[]): Value =>
  anyOf(
    b,
    values.flatMap(({ nan }) => nan ?? []),
  );
export const maybeBoolean = (value: boolean | undefined): Type =>
  value === undefined ? booleanType : typeOfConstant(value);

/** A number from whichever of these parts its range needs. */
export function numberOf(range: Range, parts: Record<"int" | "double" | "nan", () => Value>): Native {
  const type = numberType(range);
  return native(type, Object.fromEntries(partsOf(type).map((part) => [part, parts[part as "int"]()])));
}

/** ToInt32, whose low bits are also what a store to a narrower array keeps. */
export function toInt32(b: IRBuilder, value: Native): Value {
  const range = rangeIn(value);
  if (isExact(range)) return value.nan ? b.select(value.nan, 0, b.trunc(value.int, i32)) : b.trunc(value.int, i32);
  const x = toDouble(b, value);
  if (isWithin(range, -(2 ** 31), 2 ** 31 - 1) || fitsInt64(range)) {
    const number = range.nan ? b.select(b.fcmp("ord", x, x), x, 0) : x;
    return isWithin(range, -(2 ** 31), 2 ** 31 - 1) ? b.fptosi(number, i32) : b.trunc(b.fptosi(number, i64), i32);
  }
  const reduced = (): Value => {
    const rest = b.fsub(x, b.fmul(b.intrinsic("trunc", [b.fmul(x, 2 ** -32)]), 2 ** 32));
    return b.select(b.fcmp("ord", rest, rest), rest, 0);
  };
  const fits = b.fcmp("olt", b.intrinsic("fabs", [x]), 2 ** 63);
  return b.trunc(
    b.fptosi(
      b.choose(fits, () => x, reduced),
      i64,
    ),
    i32,
  );
}

export const int32Value = (b: IRBuilder, value: Value): Native => integerValue(b.sext(value, i64), int32Range);

/** Dividing in 32 bits is quicker on most CPUs. */
function divide(b: IRBuilder, what: "div" | "rem", left: Native, right: Native, divisor: Value): Value {
  const ranges = [rangeIn(left), rangeIn(right)];
  if (!ranges.every(({ low }) => low >= 0)) return b[`s${what}`](left.int, divisor);
  if (!ranges.every(({ high }) => high < 2 ** 32)) return b[`u${what}`](left.int, divisor);
  return b.zext(b[`u${what}`](b.trunc(left.int, i32), b.trunc(divisor, i32)), i64);
}

/** `ofIntegers` is another way to work out that of two integers, where it is defined. */
export function remainder(b: IRBuilder, left: Native, right: Native, range: Range, ofIntegers?: () => Value): Native {
  if (isExact(rangeIn(left)) && isExact(rangeIn(right))) {
    const isUndefined = b.or(nanIn(b, left, right), hasZero(rangeIn(right)) && b.icmp("eq", right.int, 0));
    const int = ofIntegers?.() ?? divide(b, "rem", left, right, b.select(isUndefined, 1, right.int));
    const signed = (): Value => b.intrinsic("copysign", [b.sitofp(int, f64), toDouble(b, left)]);
    return numberOf(range, {
      int: () => int,
      nan: () => isUndefined,
      double: () => b.select(isUndefined, NaN, signed()),
    });
  }
  // Most doubles that come here are whole, and the C library's fmod is slow.
  const [x, y] = [toDouble(b, left), toDouble(b, right)];
  const [p, q] = [x, y].map((each) => b.freeze(b.fptosi(each, i64)));
  const isWhole = (int: Value, double: Value): Value =>
    b.and(b.fcmp("oeq", b.sitofp(int, f64), double), b.fcmp("olt", b.intrinsic("fabs", [double]), 2 ** 62));
  const inIntegers = (): Value => b.intrinsic("copysign", [b.sitofp(b.srem(p, q), f64), x]);
  const areWhole = b.and(b.and(isWhole(p, x), isWhole(q, y)), b.icmp("ne", q, 0));
  return doubleValue(b.choose(areWhole, inIntegers, () => b.frem(x, y)));
}

export interface ArithmeticDetail {
  readonly operator: Arithmetic;
  /** It is a step of a parallel loop's sum, which may go in any order. */
  readonly isUnordered?: boolean;
  /** `fastMath` allows it to be reordered and fused. */
  readonly isRelaxed?: boolean;
}

function resultRange([left, right]: readonly Type[], at: Instruction<ArithmeticDetail>): Range {
  const { operator, isRelaxed } = at.detail;
  const isSquare = operator === "*" && at.operands[0] === at.operands[1];
  const range = isSquare ? squareRange(rangeOf(left)) : arithmeticRange(operator, rangeOf(left), rangeOf(right));
  return isRelaxed && !hasInteger(range) && range.low !== range.high ? rangeOf(anyNumber) : range;
}

const opcodes = { "+": "add", "-": "sub", "*": "mul", "/": "div" } as const;

export const arithmetic: Primitive<ArithmeticDetail> = {
  name: "arithmetic",
  spell: ({ operator, isUnordered }) => `${operator}${isUnordered ? " unordered" : ""}`,
  type: (operands, _, at) => numberType(resultRange(operands, at)),
  lower({ b }, [left, right], at) {
    const { operator, isUnordered, isRelaxed } = at.detail;
    const range = resultRange([left.type, right.type], at);
    if (operator === "%") return remainder(b, left, right, range);
    const liberties = isRelaxed
      ? (["reassoc", "contract", "arcp", "nsz"] as const)
      : isUnordered && (["reassoc"] as const);
    const double = (): Value =>
      b[`f${opcodes[operator]}`](toDouble(b, left), toDouble(b, right), { fastMath: liberties ?? false });
    const inIntegers = range.wide || [range, rangeIn(left), rangeIn(right)].every(isExact);
    if (operator === "/" || !inIntegers) return doubleValue(double());
    const int = (): Value => b[opcodes[operator]](left.int, right.int, { nsw: !range.nan });
    return numberOf(range, { int, double, nan: () => nanIn(b, left, right) });
  },
};

/** `Math.trunc(x / y)` or `Math.floor(x / y)` of integers, where y is above 0. Below 2^53 the double's rounding never shows. */
export const quotient: Primitive<"trunc" | "floor"> = {
  name: "quotient",
  spell: String,
  type([left, right], rounding) {
    const { low, high } = arithmeticRange("/", rangeOf(left), rangeOf(right));
    return numberType(integers(Math[rounding](low), Math[rounding](high)));
  },
  effects: () => ({ isPinned: true }),
  lower({ b }, [left, right], at) {
    const int = divide(b, "div", left, right, right.int);
    if (at.detail === "trunc" || rangeIn(left).low >= 0) return native(at.type, { int });
    return native(at.type, { int: b.add(int, b.ashr(b.srem(left.int, right.int), 63)) });
  },
};

export const negate: Primitive = {
  name: "negate",
  type: ([type]) => numberType(negatedRange(rangeOf(type))),
  lower: ({ b }, [x]) =>
    numberOf(negatedRange(rangeIn(x)), {
      int: () => b.neg(x.int),
      double: () => b.fneg(toDouble(b, x)),
      nan: () => x.nan,
    }),
};

const bitOpcodes = { "&": "and", "|": "or", "^": "xor", "<<": "shl", ">>": "ashr", ">>>": "lshr" } as const;

export const bitwise: Primitive<Bitwise> = {
  name: "bitwise",
  spell: String,
  type: ([left, right], operator) => numberType(bitwiseRange(operator, rangeOf(left), rangeOf(right))),
  lower({ b }, [left, right], { detail: operator, type }) {
    const [x, y] = [toInt32(b, left), toInt32(b, right)];
    const result = b[bitOpcodes[operator]](x, operator.length > 1 ? b.and(y, 31) : y);
    return native(type, { int: b[operator === ">>>" ? "zext" : "sext"](result, i64) });
  },
};

export const predicates: Record<Comparison | "===", [IntPredicate, FloatPredicate]> = {
  "<": ["slt", "olt"],
  "<=": ["sle", "ole"],
  ">": ["sgt", "ogt"],
  ">=": ["sge", "oge"],
  "===": ["eq", "oeq"],
};

export function compareNumbers({ b }: Emitter, operator: Comparison | "===", left: Native, right: Native): Value {
  const [forIntegers, forDoubles] = predicates[operator];
  if (!isExact(rangeIn(left)) || !isExact(rangeIn(right)))
    return b.fcmp(forDoubles, toDouble(b, left), toDouble(b, right));
  const holds = b.icmp(forIntegers, left.int, right.int);
  return left.nan || right.nan ? b.select(nanIn(b, left, right), i1.const(false), holds) : holds;
}

/** Operand `which` of a comparison, given its outcome. */
export function narrowByOrder(operands: readonly Type[], which: number, holds: boolean, operator: Comparison): Type {
  const [own, other] = [operands[which], operands[1 - which]];
  const defined = holds ? own.filter((member) => !isUndefined(member)) : own;
  if (!isOnly(holds ? other.filter((member) => !isUndefined(member)) : other, "number")) return defined;
  const relation = which === 0 ? operator : mirrored[operator];
  return defined.map((member) =>
    member.kind === "number" ? numberMember(orderedRange(member.range, relation, rangeOf(other), holds)) : member,
  );
}

export const compare: Primitive<Comparison> = {
  name: "compare",
  spell: String,
  type: ([left, right], operator) => maybeBoolean(knownOrder(operator, rangeOf(left), rangeOf(right))),
  narrow: narrowByOrder,
  lower: (e, [left, right], { detail }) => booleanValue(compareNumbers(e, detail, left, right)),
};

/** A number with no fraction, NaN or infinity, as methods take a position. One beyond any length is brought nearer. */
export const toInteger: Primitive = {
  name: "toInteger",
  type([type]) {
    const { low, high, nan } = rangeOf(type);
    const clamp = (bound: number): number => Math.trunc(Math.min(Math.max(bound, -(2 ** 52)), 2 ** 52));
    if (low > high) return typeOfConstant(0);
    return numberType(integers(clamp(nan ? Math.min(low, 0) : low), clamp(nan ? Math.max(high, 0) : high)));
  },
  lower({ b }, [x], { type }) {
    const range = rangeIn(x);
    const isSmall = isExact(range) && !range.nan && isWithin(range, -(2 ** 52), 2 ** 52);
    if (isSmall) return native(type, { int: x.int });
    const whole = b.intrinsic("fptosi.sat", [toDouble(b, x)], { returns: i64 });
    return native(type, { int: b.intrinsic("smin", [b.intrinsic("smax", [whole, -(2 ** 52)]), 2 ** 52]) });
  },
};

/** The integer that a counter may be compared with in the place of any number. For NaN it is one that ends the loop. */
export const integerBound: Primitive<Comparison> = {
  name: "integerBound",
  spell: String,
  type([type]) {
    const { low, high, nan } = rangeOf(type);
    const clamp = (bound: number): number => Math.min(Math.max(bound, -counterBound), counterBound);
    return numberType(
      nan ? integers(-counterBound, counterBound) : integers(Math.floor(clamp(low)), Math.ceil(clamp(high))),
    );
  },
  lower({ b }, [given], { type, detail: operator }) {
    const x = toDouble(b, given);
    const [near, far] = operator[0] === "<" ? [-counterBound, counterBound] : [counterBound, -counterBound];
    const [isPast, isShort] = operator[0] === "<" ? (["ogt", "olt"] as const) : (["olt", "ogt"] as const);
    const clamped = b.select(b.fcmp(isPast, x, near), b.select(b.fcmp(isShort, x, far), x, far), near);
    const rounding = operator === "<" || operator === ">=" ? "ceil" : "floor";
    return native(type, { int: b.fptosi(b.intrinsic(rounding, [clamped]), i64) });
  },
};

/** The bounds of some integers. */
export type Bounds = readonly [low: number, high: number];

/** Whether a number is an integer within some bounds, and not -0. */
export const isIntegerIn: Primitive<Bounds> = {
  name: "isIntegerIn",
  spell: String,
  type([type], [low, high]) {
    const range = rangeOf(type);
    return maybeBoolean(
      (isExact(range) && !range.nan && !range.negativeZero && isWithin(range, low, high)) || undefined,
    );
  },
  lower({ b }, [x], { detail: [low, high] }) {
    const isInside = (int: Value): Value => b.icmp("ule", b.sub(int, low), BigInt(high) - BigInt(low));
    if (!x.double) return booleanValue(b.and(isInside(x.int), b.not(nanIn(b, x))));
    const int = b.freeze(b.fptosi(x.double, i64));
    const isSame = b.icmp("eq", b.bitcast(b.sitofp(int, f64), i64), b.bitcast(x.double, i64));
    return booleanValue(b.and(isSame, isInside(int)));
  },
};

/** A number that is known to be an integer within some bounds. */
export const asIntegerIn: Primitive<Bounds> = {
  name: "asIntegerIn",
  spell: String,
  type([type], [low, high]) {
    const range = rangeOf(type);
    const [lowest, highest] = [Math.max(low, Math.ceil(range.low)), Math.min(high, Math.floor(range.high))];
    return numberType(lowest <= highest ? integers(lowest, highest) : integers(low, high));
  },
  effects: () => ({ isPinned: true }),
  lower: (e, [x], { type }) => e.convert(x, type),
};

/** A number as an i64, and whether that is all of it and is from 0 up to `length`. */
export function asIndex(b: IRBuilder, index: Native, length: Value): [Value, Value] {
  if (index.int) {
    const isInside = b.icmp("ult", index.int, length);
    return [index.int, index.nan ? b.and(isInside, b.not(index.nan)) : isInside];
  }
  const whole = b.freeze(b.fptosi(index.double, i64));
  return [whole, b.and(b.icmp("ult", whole, length), b.fcmp("oeq", b.sitofp(whole, f64), index.double))];
}
