// Numbers as typed arrays and C hold them.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { f32, f64, i128, i32, i64, i8 } from "../../ir/standard-types.js";
import { IntType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { holdsBigints, type Element } from "../hir/elements.js";
import { integers, isInteger, isWithin } from "../hir/range.js";
import { anyNumber, bigintType, numberType, rangeOf, type Type } from "../hir/types.js";
import type { Primitive } from "../lower/emitter.js";
import { doubleValue, native, toDouble, type Native } from "../lower/native.js";
import { bigintValue } from "./bigints.js";
import { toInt32 } from "./numbers.js";

export function typeOfElement(element: Element): Type {
  const { type, isSigned } = element;
  if (!(type instanceof IntType)) return anyNumber;
  if (holdsBigints(element)) return bigintType;
  const bits = (type.bits as number) - Number(isSigned);
  return numberType(integers(isSigned ? -(2 ** bits) : 0, 2 ** bits - 1));
}

/** A machine value as JavaScript reads it. */
export function fromElement(b: IRBuilder, element: Element, raw: Value): Native {
  const { type, isSigned } = element;
  if (!(type instanceof IntType)) return doubleValue(type === f64 ? raw : b.fpext(raw, f64));
  const extend = b[isSigned ? "sext" : "zext"].bind(b);
  return holdsBigints(element)
    ? bigintValue(extend(raw, i128))
    : native(typeOfElement(element), { int: extend(raw, i64) });
}

/** A number or a bigint, as a store to a typed array converts it. */
export function toElement(b: IRBuilder, element: Element, value: Native): Value {
  const { name, type } = element;
  if (holdsBigints(element)) return b.trunc(value.big, i64);
  if (type.family === "float") return type === f64 ? toDouble(b, value) : b.fptrunc(toDouble(b, value), f32);
  if (name !== "u8c") return type === i32 ? toInt32(b, value) : b.trunc(toInt32(b, value), type);
  if (isInteger(rangeOf(value.type)))
    return b.trunc(b.intrinsic("smin", [b.intrinsic("smax", [value.int, 0]), 255]), i8);
  const x = toDouble(b, value);
  return b.fptoui(b.intrinsic("rint", [b.select(b.fcmp("ogt", x, 0), b.select(b.fcmp("olt", x, 255), x, 255), 0)]), i8);
}

/** What a typed array would give back after a store. */
export const asElement: Primitive<Element> = {
  name: "asElement",
  spell: ({ name }) => name,
  type([type], element) {
    const [range, limits] = [rangeOf(type), rangeOf(typeOfElement(element))];
    const fits =
      element.name === "f64" || (limits.whole && isInteger(range) && isWithin(range, limits.low, limits.high));
    return fits ? type : typeOfElement(element);
  },
  lower: ({ b }, [value], { detail }) => fromElement(b, detail, toElement(b, detail, value)),
};
