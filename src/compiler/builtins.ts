import type { CallExpression, NewExpression } from "acorn";
import type { IRBuilder } from "../ir/builder/builder.js";
import { axes } from "../ir/builder/gpu.js";
import { primitiveBits } from "../ir/instructions/cast-rules.js";
import { arrayType, f32, f64, i1, i128, i64, intType } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { bigintVal, settled, toBigint } from "./bigints.js";
import type { Context } from "./context.js";
import { checkedIndex, fromElement, toElement } from "./memory.js";
import { callLibm, extreme, int32Val, power, toInt32 } from "./numbers.js";
import { toNumberVal, truthOf, usable } from "./operators.js";
import { nextRandom } from "./support.js";
import {
  booleanVal,
  doubleVal,
  elements,
  intVal,
  isExact,
  numberConstant,
  sameShapes,
  staticVal,
  toDouble,
  type NumberShape,
  type Val,
} from "./values.js";

type Num = Val<NumberShape>;

/** A function that the compiler itself supplies. */
export class Builtin {
  constructor(readonly call: (cx: Context, node: CallExpression | NewExpression, args: Val[]) => Val) {}
}

const ofNumbers = (build: (cx: Context, ...args: Num[]) => Val, fewest = 0): Builtin =>
  new Builtin((cx, node, args) => {
    if (args.length < fewest) cx.fail(node, `this takes ${fewest} argument${fewest === 1 ? "" : "s"}`);
    return build(cx, ...args.map((arg, index) => toNumberVal(cx, node.arguments[index] ?? node, arg)));
  });
const ofDouble = (build: (b: IRBuilder, x: Value) => Value): Builtin =>
  ofNumbers(({ b }, x) => doubleVal(build(b, toDouble(b, x))), 1);
const rounding = (build: (b: IRBuilder, x: Value) => Value): Builtin =>
  ofNumbers(({ b }, x) => (x.shape.form === "double" ? doubleVal(build(b, x.parts[0])) : x), 1);
const test = (build: (b: IRBuilder, x: Value) => Value): Builtin =>
  ofNumbers(({ b }, x) => booleanVal(build(b, toDouble(b, x))), 1);
const magnitude = (b: IRBuilder, x: Value): Value => b.intrinsic("fabs", [x]);

/** Halves go up, and the sign of zero is kept. */
function round(b: IRBuilder, x: Value): Value {
  const up = b.intrinsic("ceil", [x]);
  return b.select(b.fcmp("ogt", b.fsub(up, 0.5), x), b.fsub(up, 1), up);
}

/** glibc's is off by up to 3 ULP, even for 27. One step of Newton's method mends that. */
function cubeRoot(b: IRBuilder, x: Value): Value {
  const root = callLibm(b, "cbrt", x);
  const better = b.fsub(root, b.fdiv(b.fsub(root, b.fdiv(x, b.fmul(root, root))), 3));
  return b.select(b.fcmp("uno", better, better), root, better);
}

function extremeOf(which: "min" | "max"): Builtin {
  const pick = (b: IRBuilder, x: Num, y: Num): Num => {
    if (x.shape.form !== "int" || y.shape.form !== "int")
      return doubleVal(extreme(b, which, toDouble(b, x), toDouble(b, y)));
    return intVal(
      b.intrinsic(`s${which}`, [x.parts[0], y.parts[0]]),
      Math[which](x.shape.low, y.shape.low),
      Math[which](x.shape.high, y.shape.high),
    );
  };
  return ofNumbers(({ b }, ...args) =>
    args.length === 0 ? numberConstant(Math[which]()) : args.reduce((x, y) => pick(b, x, y)),
  );
}

const fromLibm = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp expm1 log log2 log10 log1p".split(
  " ",
);

const math: Record<string, Builtin> = {
  ...Object.fromEntries(fromLibm.map((name) => [name, ofDouble((b, x) => callLibm(b, name, x))])),
  ...Object.fromEntries(["floor", "ceil", "trunc"].map((name) => [name, rounding((b, x) => b.intrinsic(name, [x]))])),
  round: rounding(round),
  cbrt: ofDouble(cubeRoot),
  sqrt: ofDouble((b, x) => b.intrinsic("sqrt", [x])),
  fround: ofDouble((b, x) => b.fpext(b.fptrunc(x, f32), f64)),
  sign: ofDouble((b, x) => b.select(b.fcmp("one", x, 0), b.intrinsic("copysign", [1, x]), x)),
  abs: ofNumbers(
    ({ b }, x) =>
      isExact(x.shape)
        ? intVal(b.intrinsic("abs", [x.parts[0], false]), 0, Math.max(-x.shape.low, x.shape.high, 0))
        : doubleVal(magnitude(b, toDouble(b, x))),
    1,
  ),
  min: extremeOf("min"),
  max: extremeOf("max"),
  pow: ofNumbers(power, 2),
  atan2: ofNumbers(({ b }, y, x) => doubleVal(callLibm(b, "atan2", toDouble(b, y), toDouble(b, x))), 2),
  hypot: ofNumbers(({ b }, first = numberConstant(0), ...rest) =>
    doubleVal(rest.reduce((sum, x) => callLibm(b, "hypot", sum, toDouble(b, x)), magnitude(b, toDouble(b, first)))),
  ),
  imul: ofNumbers(({ b }, x, y) => int32Val(b, b.mul(toInt32(b, x), toInt32(b, y))), 2),
  clz32: ofNumbers(({ b }, x) => intVal(b.zext(b.intrinsic("ctlz", [toInt32(b, x), false]), i64), 0, 32), 1),
  random: new Builtin((cx, node) =>
    cx.settings.isKernel
      ? cx.fail(node, "a kernel has no Math.random; pass random numbers in")
      : doubleVal(nextRandom(cx.b)),
  ),
};

function cutTo(isSigned: boolean): Builtin {
  return new Builtin((cx, node, [bits, value]) => {
    const count = bits?.shape.kind === "number" && bits.shape.low === bits.shape.high ? bits.shape.low : 0;
    if (count < 1 || count > 127 || value?.shape.kind !== "bigint")
      cx.fail(node, "this takes a constant from 1 to 127, and a bigint");
    return bigintVal(cx.b[isSigned ? "sext" : "zext"](cx.b.trunc(value.parts[0], intType(count)), i128));
  });
}

const isWhole = (b: IRBuilder, x: Value, below: number): Value =>
  b.and(b.fcmp("oeq", b.intrinsic("trunc", [x]), x), b.fcmp("olt", magnitude(b, x), below));
const [isNaNTest, isFiniteTest] = [
  test((b, x) => b.fcmp("uno", x, x)),
  test((b, x) => b.fcmp("olt", magnitude(b, x), Infinity)),
];
/** Those on `Number` are false for anything that is not one. */
const strictly = ({ call }: Builtin): Builtin =>
  new Builtin((cx, node, args) =>
    args[0] && usable(cx, node, args[0]).shape.kind !== "number" ? booleanVal(i1.const(false)) : call(cx, node, args),
  );

/** What the compiler does for JavaScript's own functions, by the functions themselves, so that `const { sin } = Math` works too. */
export const builtins = new Map<unknown, Builtin>([
  ...Object.entries(math).map(([name, builtin]) => [Math[name as "abs"], builtin] as const),
  [isNaN, isNaNTest],
  [isFinite, isFiniteTest],
  [Number.isNaN, strictly(isNaNTest)],
  [Number.isFinite, strictly(isFiniteTest)],
  [Number.isInteger, strictly(test((b, x) => isWhole(b, x, Infinity)))],
  [Number.isSafeInteger, strictly(test((b, x) => isWhole(b, x, 2 ** 53)))],
  [Boolean, new Builtin((cx, node, [value = staticVal(undefined)]) => booleanVal(truthOf(cx, node, value)))],
  [
    Number,
    new Builtin((cx, node, [value = numberConstant(0)]) =>
      value.shape.kind === "bigint"
        ? doubleVal(cx.b.sitofp(settled(cx, value).parts[0], f64))
        : toNumberVal(cx, node, value),
    ),
  ],
  [
    BigInt,
    new Builtin((cx, node, [value = staticVal(undefined)]) =>
      value.shape.kind === "bigint" ? value : toBigint(cx, toNumberVal(cx, node, value)),
    ),
  ],
  [BigInt.asIntN, cutTo(true)],
  [BigInt.asUintN, cutTo(false)],
]);

export const errorTypes = [Error, RangeError, TypeError, SyntaxError];

/** The names that need no import. */
export const globalNames: Readonly<Record<string, unknown>> = {
  Math,
  Number,
  BigInt,
  Boolean,
  isNaN,
  isFinite,
  NaN,
  Infinity,
  undefined,
  ...Object.fromEntries(
    [...errorTypes, ...Object.values(elements).map(({ kind }) => kind)].map((each) => [each.name, each]),
  ),
};

const onAxis = (method: "threadIndex" | "blockIndex" | "blockSize" | "gridSize" | "globalIndex"): Builtin =>
  new Builtin((cx, node, [axis = staticVal("x")]) => {
    const name =
      axes.find((each) => sameShapes(axis.shape, staticVal(each).shape)) ?? cx.fail(node, 'an axis is "x", "y" or "z"');
    return intVal(cx.b.zext(cx.b.gpu[method](name), i64), 0, method === "globalIndex" ? 2 ** 32 : 2 ** 31 - 1);
  });

/** A kernel's first parameter. */
export const gpuBuiltins = {
  ...Object.fromEntries(
    (["threadIndex", "blockIndex", "blockSize", "gridSize", "globalIndex"] as const).map((name) => [
      name,
      onAxis(name),
    ]),
  ),
  barrier: new Builtin(({ b }) => (b.gpu.barrier(), staticVal(undefined))),
  sharedMemory: new Builtin((cx: Context, node, [kind, length]) => {
    const element =
      kind?.shape.kind === "static"
        ? Object.values(elements).find((each) => each.kind === (kind.shape as { value: unknown }).value)
        : undefined;
    const count = length?.shape.kind === "number" && length.shape.low === length.shape.high ? length.shape.low : -1;
    if (!element || count < 0) cx.fail(node, "this takes a typed array's class and a constant length");
    return {
      shape: { kind: "array", element },
      parts: [cx.b.gpu.sharedMemory(arrayType(element.type, count)), i64.const(count)],
    };
  }),
  atomicAdd: new Builtin((cx: Context, node, [list, index, value]) => {
    if (list?.shape.kind !== "array" || !value || primitiveBits(list.shape.element.type) < 32)
      cx.fail(node, "this takes a typed array of 32 or 64 bits, an index and a value");
    const { element } = list.shape;
    const address = cx.b.gep(element.type, list.parts[0], [
      checkedIndex(cx, node, list.parts[1], toNumberVal(cx, node, index)),
    ]);
    return fromElement(cx.b, element, cx.b.gpu.atomicAdd(address, toElement(cx, node, element, value)));
  }),
};
