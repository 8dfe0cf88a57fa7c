// Barrett's reduction. With r = floor((2^64 - 1) / d), the upper half of x * r is x / d or one less, for any x below 2^63.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { i128, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { bigintType, numberType, rangeOf } from "../hir/types.js";
import type { Primitive } from "../lower/emitter.js";
import type { Native } from "../lower/native.js";
import { bigintValue } from "./bigints.js";
import { rangeIn, remainder } from "./numbers.js";
import { arithmeticRange } from "./range-rules.js";

const magnitudeOf = (b: IRBuilder, { int }: Native): Value => b.intrinsic("abs", [b.freeze(int), false]);
const divisorOf = (b: IRBuilder, value: Native): Value => b.intrinsic("umax", [magnitudeOf(b, value), 1]);

export const reciprocal: Primitive = {
  name: "reciprocal",
  type: () => bigintType,
  lower: ({ b }, [divisor]) => bigintValue(b.zext(b.udiv(i64.const(-1), divisorOf(b, divisor)), i128)),
};

/** `(x, d, reciprocal)`: `x % d`, of integers. */
export const remainderBy: Primitive = {
  name: "remainderBy",
  type: ([x, d]) => numberType(arithmeticRange("%", rangeOf(x), rangeOf(d))),
  lower({ b, unit }, [x, d, { big }]) {
    const range = arithmeticRange("%", rangeIn(x), rangeIn(d));
    // WebAssembly has no instruction for the upper half of a product.
    if (unit.isForAnyTarget) return remainder(b, x, d, range);
    return remainder(b, x, d, range, () => {
      const isSigned = rangeIn(x).low < 0;
      const [size, divisor] = [isSigned ? magnitudeOf(b, x) : x.int, divisorOf(b, d)];
      const quotient = b.trunc(b.lshr(b.mul(b.zext(size, i128), big), 64), i64);
      const rough = b.sub(size, b.mul(quotient, divisor));
      const rest = b.intrinsic("umin", [rough, b.sub(rough, divisor)]);
      return isSigned ? b.select(b.icmp("slt", x.int, 0), b.neg(rest), rest) : rest;
    });
  },
};
