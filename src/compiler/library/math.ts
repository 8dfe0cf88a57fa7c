// The functions of Math and Number, each as one record.
import { callMath } from "../../codegen/math/call.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import { f32, f64, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import {
  anyRange,
  hasInfinity,
  hasZero,
  int32Range,
  integers,
  isExact,
  isInteger,
  onlyNaN,
  rangeOfValue,
  valueOfRange,
  type Range,
} from "../hir/range.js";
import { numberType, rangeOf } from "../hir/types.js";
import type { Primitive } from "../lower/emitter.js";
import { booleanValue, doubleValue, integerValue, native, toDouble, type Native } from "../lower/native.js";
import { extreme } from "../lower/parallel.js";
import { int32Value, maybeBoolean, numberOf, rangeIn, toInt32 } from "./numbers.js";

/** A function of numbers. */
export interface MathFunction extends Primitive {
  readonly arity: number;
  /** Its last places may differ from V8's. */
  readonly isApproximate?: boolean;
}

function mathFunction(
  name: string,
  arity: number,
  range: (...operands: Range[]) => Range,
  lower: (b: IRBuilder, ...operands: Native[]) => Native,
): MathFunction {
  return {
    name,
    arity,
    type(operands) {
      const ranges = operands.map(rangeOf);
      return numberType(ranges.every(({ low, high }) => low <= high) ? range(...ranges) : anyRange);
    },
    lower: ({ b }, operands) => lower(b, ...operands),
  };
}

type OfDoubles = (b: IRBuilder, ...operands: Value[]) => Value;

const ofDoubles = (
  name: string,
  arity: number,
  range: (...operands: Range[]) => Range,
  build: OfDoubles,
): MathFunction =>
  mathFunction(name, arity, range, (b, ...operands) =>
    doubleValue(build(b, ...operands.map((each) => toDouble(b, each)))),
  );

function approximate(name: string, arity: number): MathFunction {
  const build: OfDoubles = (b, ...args) => callMath(b, name, args);
  return { ...ofDoubles(name, arity, () => anyRange, build), isApproximate: true };
}

const magnitude = (b: IRBuilder, x: Value): Value => b.intrinsic("fabs", [x]);

/** The range of a function that never goes down, and whose results are whole or not. */
const monotone =
  (apply: (x: number) => number, whole: boolean) =>
  (x: Range): Range => {
    const [low, high] = [apply(x.low) + 0, apply(x.high) + 0];
    const range = { low, high, whole: whole || (low === high && Number.isInteger(low)), nan: x.nan, wide: false };
    return { ...range, negativeZero: x.negativeZero || (x.low < 0 && high >= 0 && low <= 0) };
  };

function rounding(
  name: "floor" | "ceil" | "trunc" | "round",
  build: OfDoubles = (b, x) => b.intrinsic(name, [x]),
): MathFunction {
  const range = (x: Range): Range => {
    if (x.whole) return x;
    const rounded = monotone(Math[name], true)(x);
    return name === "floor" ? { ...rounded, negativeZero: x.negativeZero } : rounded;
  };
  return mathFunction(name, 1, range, (b, x) => (rangeIn(x).whole ? x : doubleValue(build(b, toDouble(b, x)))));
}

/** Halves go up, and the sign of zero is kept. */
function round(b: IRBuilder, x: Value): Value {
  const up = b.intrinsic("ceil", [x]);
  return b.select(b.fcmp("ogt", b.fsub(up, 0.5), x), b.fsub(up, 1), up);
}

/** C says that 1 to any power is 1, and JavaScript only if the power is finite. */
function power(b: IRBuilder, x: Value, y: Value): Value {
  const isUndefined = b.and(b.fcmp("oeq", magnitude(b, x), 1), b.fcmp("ueq", magnitude(b, y), Infinity));
  return b.select(isUndefined, NaN, callMath(b, "pow", [x, y]));
}

function powerRange(base: Range, exponent: Range): Range {
  const [x, y] = [valueOfRange(base), valueOfRange(exponent)];
  return x === undefined || y === undefined ? anyRange : rangeOfValue(x ** y);
}

/** Adding a power of two, and taking it away again, rounds to the last place of a half-precision number. */
function roundToHalf(b: IRBuilder, x: Value): Value {
  const size = magnitude(b, x);
  const scale = b.bitcast(b.and(b.bitcast(size, i64), 0x7ffn << 52n), f64);
  const shifter = b.fmul(b.select(b.fcmp("ogt", scale, 2 ** -14), scale, 2 ** -14), 2 ** 42);
  const rounded = b.select(b.fcmp("oge", size, 65520), Infinity, b.fsub(b.fadd(size, shifter), shifter));
  return b.intrinsic("copysign", [rounded, x]);
}

function absoluteRange(x: Range): Range {
  const low = hasZero(x) ? 0 : Math.min(Math.abs(x.low), Math.abs(x.high));
  return { ...x, low, high: Math.max(-x.low, x.high) + 0, negativeZero: false, wide: false };
}

function absolute(b: IRBuilder, x: Native): Native {
  const double = (): Value => magnitude(b, toDouble(b, x));
  if (!isExact(rangeIn(x))) return doubleValue(double());
  return numberOf(absoluteRange(rangeIn(x)), {
    int: () => b.intrinsic("abs", [x.int, false]),
    double,
    nan: () => x.nan,
  });
}

function squareRootRange(x: Range): Range {
  if (x.high < 0) return onlyNaN;
  const range = monotone(Math.sqrt, false)({ ...x, low: Math.max(x.low, 0) });
  return { ...range, nan: x.nan || x.low < 0 };
}

function extremeOf(which: "min" | "max"): MathFunction {
  const range = (x: Range, y: Range): Range => {
    const bounds = integers(Math[which](x.low, y.low), Math[which](x.high, y.high));
    const negativeZero = (x.negativeZero || y.negativeZero) && hasZero(bounds);
    return { ...bounds, whole: x.whole && y.whole, nan: x.nan || y.nan, negativeZero };
  };
  return mathFunction(which, 2, range, (b, left, right) => {
    const [p, q] = [rangeIn(left), rangeIn(right)];
    if (isInteger(p) && isInteger(q)) return integerValue(b.intrinsic(`s${which}`, [left.int, right.int]), range(p, q));
    const [x, y] = [toDouble(b, left), toDouble(b, right)];
    const zerosMayDiffer = (p.negativeZero && hasZero(q)) || (q.negativeZero && hasZero(p));
    if (zerosMayDiffer) return doubleValue(extreme(b, which, x, y));
    // A NaN in the second place wins by itself, as it does in the machine's own instruction.
    const [first, second] = p.nan ? [y, x] : [x, y];
    const picked = b.select(b.fcmp(which === "min" ? "olt" : "ogt", first, second), first, second);
    return doubleValue(p.nan && q.nan ? b.select(b.fcmp("uno", first, first), first, picked) : picked);
  });
}

const fromLibm = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log2 log10 log1p".split(
  " ",
);

const functions: MathFunction[] = [
  ...fromLibm.map((name) => approximate(name, 1)),
  approximate("atan2", 2),
  approximate("hypot", 2),
  approximate("cbrt", 1),
  { ...ofDoubles("pow", 2, powerRange, power), isApproximate: true },
  rounding("floor"),
  rounding("ceil"),
  rounding("trunc"),
  rounding("round", round),
  ofDoubles("sqrt", 1, squareRootRange, (b, x) => b.intrinsic("sqrt", [x])),
  ofDoubles("fround", 1, monotone(Math.fround, false), (b, x) => b.fpext(b.fptrunc(x, f32), f64)),
  ofDoubles("f16round", 1, () => anyRange, roundToHalf),
  ofDoubles(
    "sign",
    1,
    (x) => ({ ...monotone(Math.sign, true)(x), negativeZero: x.negativeZero }),
    (b, x) => b.select(b.fcmp("one", x, 0), b.intrinsic("copysign", [1, x]), x),
  ),
  mathFunction("abs", 1, absoluteRange, absolute),
  extremeOf("min"),
  extremeOf("max"),
  {
    ...mathFunction(
      "imul",
      2,
      () => int32Range,
      (b, x, y) => int32Value(b, b.mul(toInt32(b, x), toInt32(b, y))),
    ),
    type: () => numberType(int32Range),
  },
  {
    ...mathFunction(
      "clz32",
      1,
      () => int32Range,
      (b, x) => int32Value(b, b.intrinsic("ctlz", [toInt32(b, x), false])),
    ),
    type: () => numberType(integers(0, 32)),
  },
];

export const math: Readonly<Record<string, MathFunction>> = Object.fromEntries(
  functions.map((each) => [each.name, each]),
);

/** A number from 0 up to 1, by the SplitMix64 generator. */
export const random: Primitive = {
  name: "random",
  type: () => numberType({ ...integers(0, 1 - 2 ** -53), whole: false }),
  effects: () => ({ reads: ["random"], writes: ["random"] }),
  lower({ b, context, unit }, _, { type }) {
    unit.needs.random = true;
    const state = b.add(context.get("random"), 0x9e3779b97f4a7c15n);
    context.set("random", state);
    const mix = (value: Value, shift: number): Value => b.xor(value, b.lshr(value, shift));
    const mixed = mix(b.mul(mix(b.mul(mix(state, 30), 0xbf58476d1ce4e5b9n), 27), 0x94d049bb133111ebn), 31);
    return native(type, { double: b.fmul(b.sitofp(b.lshr(mixed, 11), f64), 2 ** -53) });
  },
};

function numberTest(name: string, known: (x: Range) => boolean | undefined, build: OfDoubles): Primitive {
  return {
    name,
    type: ([type]) => maybeBoolean(known(rangeOf(type))),
    lower: ({ b }, [x]) => booleanValue(build(b, toDouble(b, x))),
  };
}

const isWholeBelow = (b: IRBuilder, x: Value, limit: number): Value =>
  b.and(b.fcmp("oeq", b.intrinsic("trunc", [x]), x), b.fcmp("olt", magnitude(b, x), limit));
const isSurelyWhole = (x: Range): true | undefined => (isExact(x) && !x.nan) || undefined;

export const numberTests = {
  isNaN: numberTest(
    "isNaN",
    (x) => (x.nan ? undefined : false),
    (b, x) => b.fcmp("uno", x, x),
  ),
  isFinite: numberTest(
    "isFinite",
    (x) => (!x.nan && !hasInfinity(x)) || undefined,
    (b, x) => b.fcmp("olt", magnitude(b, x), Infinity),
  ),
  isInteger: numberTest("isInteger", isSurelyWhole, (b, x) => isWholeBelow(b, x, Infinity)),
  isSafeInteger: numberTest("isSafeInteger", isSurelyWhole, (b, x) => isWholeBelow(b, x, 2 ** 53)),
};
