// Math, Number, BigInt and Boolean.
import type { Instruction } from "../hir/graph.js";
import { bigintToNumber, cutBigint, numberToBigint } from "../library/bigints.js";
import { math, numberTests, random } from "../library/math.js";
import { numberHelpers } from "../library/methods/numbers.js";
import { plainArrayHelpers } from "../library/methods/plain-arrays.js";
import { truthy } from "../library/values.js";
import type { Primitive } from "../lower/emitter.js";
import { allItems, callMethod } from "./calls.js";
import type { Builtin, Emit } from "./emit.js";
import { bigintFrom, numberFrom, onNumeric, raiseToPower } from "./operators.js";

export const argumentAt = (cx: Emit, args: readonly Instruction[], index: number): Instruction =>
  args[index] ?? cx.constant(undefined);

/** Where the program asks for a number in so many words, text is read as one. */
export const unlessText = (cx: Emit, value: Instruction): Instruction =>
  cx.cases(
    "text",
    [value],
    ({ kind }) => kind === "string",
    (cx, { kind }, value) => (kind === "string" ? callMethod(cx, numberHelpers.fromText, undefined, value) : value),
  );

const ofNumbers = (arity: number, build: (cx: Emit, ...numbers: Instruction[]) => Instruction): Builtin => ({
  call: (cx, _, args) =>
    build(cx, ...Array.from({ length: arity }, (_, index) => numberFrom(cx, argumentAt(cx, args, index)))),
});

function ofAny(name: "min" | "max" | "hypot"): Builtin {
  return {
    call(cx, _, args) {
      const [first = cx.constant(Math[name]()), ...rest] = args.map((arg) => numberFrom(cx, arg));
      const start = name === "hypot" ? cx.add(math.abs, [first]) : first;
      return rest.reduce((total, next) => cx.add(math[name], [total, next]), start);
    },
    apply: (cx, _, list) => callMethod(cx, plainArrayHelpers[`${name}OfAll`], undefined, list),
  };
}

/** Those on `Number` are false for anything that is not one. */
const strictTest = (test: Primitive): Builtin => ({
  call: (cx, _, args) =>
    cx.byMember(test.name, [argumentAt(cx, args, 0)], (cx, { kind }, value) =>
      kind === "number" ? cx.add(test, [value]) : cx.constant(false),
    ),
});

const looseTest = (test: Primitive): Builtin => ({
  call: (cx, _, args) => cx.add(test, [numberFrom(cx, unlessText(cx, argumentAt(cx, args, 0)), "is NaN")]),
});

const cutTo = (isSigned: boolean): Builtin => ({
  call: (cx, _, args) =>
    cx.byConstant("bits", [argumentAt(cx, args, 0), argumentAt(cx, args, 1)], (cx, known, __, ___, value) => {
      const bits = known?.value as number;
      if (!Number.isInteger(bits) || bits < 1 || bits > 127)
        return cx.refuse("unsupported-value", "this takes a constant from 1 to 127, and a bigint");
      return cx.add(cutBigint, [bigintFrom(cx, value)], { bits, isSigned });
    }),
});

export const numberBuiltins: Record<string, Builtin> = {
  ...Object.fromEntries(
    Object.values(math).map((each) => [
      `Math.${each.name}`,
      ofNumbers(each.arity, (cx, ...args) => cx.add(each, args)),
    ]),
  ),
  "Math.pow": ofNumbers(2, raiseToPower),
  "Math.min": ofAny("min"),
  "Math.max": ofAny("max"),
  "Math.hypot": ofAny("hypot"),
  "Math.sumPrecise": {
    call: (cx, _, args) =>
      callMethod(cx, plainArrayHelpers.sumPrecise, undefined, allItems(cx, argumentAt(cx, args, 0))),
  },
  "Math.random": {
    call: (cx) =>
      cx.front.settings.isKernel
        ? cx.refuse("kernel", "a kernel has no Math.random; pass random numbers in")
        : cx.add(random, []),
  },
  isNaN: looseTest(numberTests.isNaN),
  isFinite: looseTest(numberTests.isFinite),
  ...Object.fromEntries(Object.values(numberTests).map((test) => [`Number.${test.name}`, strictTest(test)])),
  "Number.parseInt": { call: (cx, _, args) => callMethod(cx, numberHelpers.parseInt, undefined, ...args) },
  "Number.parseFloat": { call: (cx, _, args) => callMethod(cx, numberHelpers.parseFloat, undefined, ...args) },
  Boolean: { call: (cx, _, args) => cx.add(truthy, [argumentAt(cx, args, 0)]) },
  Number: {
    call: (cx, _, [value = cx.constant(0)]) =>
      onNumeric(cx, unlessText(cx, value), (cx, number, isBigint) =>
        isBigint ? cx.add(bigintToNumber, [number]) : number,
      ),
  },
  BigInt: {
    call: (cx, _, args) =>
      onNumeric(cx, argumentAt(cx, args, 0), (cx, number, isBigint) =>
        isBigint ? number : cx.add(numberToBigint, [number]),
      ),
  },
  "BigInt.asIntN": cutTo(true),
  "BigInt.asUintN": cutTo(false),
};
