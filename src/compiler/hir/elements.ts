import type { TypedArrayKind } from "../../c/type.js";
import { f32, f64, i16, i32, i64, i8 } from "../../ir/standard-types.js";
import type { Type } from "../../ir/types.js";

/** The element of a typed array, which is also a declared type of number. */
export type ElementName = "i8" | "u8" | "u8c" | "i16" | "u16" | "i32" | "u32" | "i64" | "u64" | "f32" | "f64";

export interface Element {
  name: ElementName;
  type: Type;
  isSigned: boolean;
  kind: TypedArrayKind;
}

const rows: [ElementName, Type, TypedArrayKind][] = [
  ["i8", i8, Int8Array],
  ["u8", i8, Uint8Array],
  ["u8c", i8, Uint8ClampedArray],
  ["i16", i16, Int16Array],
  ["u16", i16, Uint16Array],
  ["i32", i32, Int32Array],
  ["u32", i32, Uint32Array],
  ["i64", i64, BigInt64Array],
  ["u64", i64, BigUint64Array],
  ["f32", f32, Float32Array],
  ["f64", f64, Float64Array],
];

export const elements = Object.fromEntries(
  rows.map(([name, type, kind]) => [name, { name, type, kind, isSigned: name[0] === "i" }]),
) as Record<ElementName, Element>;

const byKind = new Map(Object.values(elements).map((element) => [element.kind.name, element]));

/** The element of the class of typed array that has this name. */
export const elementOfKind = (name = ""): Element | undefined => byKind.get(name);

export const elementNamed = (name: unknown): Element | undefined =>
  typeof name === "string" && Object.hasOwn(elements, name) ? elements[name as ElementName] : undefined;

export const holdsBigints = ({ type }: Element): boolean => type === i64;

export { longestArray } from "./range.js";
