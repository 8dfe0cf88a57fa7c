// The checks of arguments that are declared as scalars or typed arrays.
import {
  arrayKindOf,
  checkBoolean,
  checkNumber,
  pointerCheck,
  refuse,
  smallIntegerCheck,
  wideIntegerCheck,
  withArticle,
  type Check,
} from "../../runtime/conversions.js";
import type { ScalarName } from "../front/declared-types.js";

export const arrayNames = {
  i8: "Int8Array",
  u8: "Uint8Array",
  u8c: "Uint8ClampedArray",
  i16: "Int16Array",
  u16: "Uint16Array",
  i32: "Int32Array",
  u32: "Uint32Array",
  i64: "BigInt64Array",
  u64: "BigUint64Array",
  f32: "Float32Array",
  f64: "Float64Array",
} as const;

export type PlainType = ScalarName | `${keyof typeof arrayNames}[]`;

export const isPlainType = (type: unknown): type is PlainType =>
  typeof type === "string" && type !== "pointer" && type !== "void";

function arrayCheck(kind: string): Check<unknown> {
  const checkAttached = pointerCheck();
  return (value, where) =>
    arrayKindOf(value) === kind ? checkAttached(value, where) : refuse(where, withArticle(kind), value);
}

/** Checks an argument, and gives it as the function sees it. */
export function plainCheck(type: PlainType): Check<unknown> {
  if (type.endsWith("[]")) return arrayCheck(arrayNames[type.slice(0, -2) as "f64"]);
  if (type === "bool") return (value, where) => checkBoolean(value, where) === 1;
  if (type === "f64") return checkNumber;
  if (type === "f32") return (value, where) => Math.fround(checkNumber(value, where));
  const [bits, signedness] = [parseInt(type.slice(1)), type[0] === "i" ? "signed" : "unsigned"] as const;
  const check = (bits === 64 ? wideIntegerCheck : smallIntegerCheck)(bits, signedness);
  return bits === 64
    ? (value, where) => BigInt(check(value, where))
    : (value, where) => Number(check(value, where)) + 0;
}
