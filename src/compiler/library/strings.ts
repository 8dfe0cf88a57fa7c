// A string is a view of UTF-16 code units that lie in the call's memory or in a constant. None is ever built.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { i1, i16, i64, ptr } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { booleanType, constantOf } from "../hir/types.js";
import type { Emitter, Primitive } from "../lower/emitter.js";
import { booleanValue, type Native } from "../lower/native.js";
import { maybeBoolean, predicates } from "./numbers.js";
import type { Comparison } from "./range-rules.js";

const unitAt = (b: IRBuilder, data: Value, index: Value): Value => b.zext(b.load(i16, b.gep(i16, data, [index])), i64);

/** Below, at or above 0, as the first string sorts before, with or after the second. */
function order({ b, unit }: Emitter, left: Native, right: Native): Value {
  const build = (b: IRBuilder, x: Value, xLength: Value, y: Value, yLength: Value): void => {
    b.forRange(0, b.intrinsic("umin", [xLength, yLength]), (index) => {
      const difference = b.sub(unitAt(b, x, index), unitAt(b, y, index));
      b.ifThen(b.icmp("ne", difference, 0), () => b.ret(difference));
    });
    b.ret(b.sub(xLength, yLength));
  };
  const helper = unit.helper("compareStrings", i64, [ptr, i64, ptr, i64], build);
  return b.call(helper, [left.data, left.length, right.data, right.length]);
}

/** Whether two values are equal strings, given whether both are strings at all. */
export function equalStrings(e: Emitter, left: Native, right: Native, areStrings: Value): Value {
  const { b } = e;
  const mayBeEqual = b.and(areStrings, b.icmp("eq", left.length, right.length));
  return b.choose(
    mayBeEqual,
    () => b.icmp("eq", order(e, left, right), 0),
    () => i1.const(false),
  );
}

const orders: Record<Comparison, (x: string, y: string) => boolean> = {
  "<": (x, y) => x < y,
  "<=": (x, y) => x <= y,
  ">": (x, y) => x > y,
  ">=": (x, y) => x >= y,
};

export const compareStrings: Primitive<Comparison> = {
  name: "compareStrings",
  spell: String,
  type(operands, operator) {
    const [x, y] = operands.map(constantOf);
    return x && y ? maybeBoolean(orders[operator](x.value as string, y.value as string)) : booleanType;
  },
  lower: (e, [left, right], { detail }) => booleanValue(e.b.icmp(predicates[detail][0], order(e, left, right), 0)),
};
