// How values are held in registers: as a few named parts, which the members of a union share.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { ConstantInt } from "../../ir/constants.js";
import { f64, i1, i128, i32, i64, ptr } from "../../ir/standard-types.js";
import type { Type as IrType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { hasInteger, highestInt32, isExact, isWithin, lowestInt32, type Range } from "../hir/range.js";
import { anyLength, anyNumber, booleanType, has, numberType, rangeOf, type Member, type Type } from "../hir/types.js";
import { isView, type Layout } from "./layout.js";

export const partTypes = {
  /** The code of the member, for a union. */
  tag: i32,
  /** A whole number. It means nothing if `nan` is set. */
  int: i64,
  /** The number, if `int` does not say all. */
  double: f64,
  nan: i1,
  flag: i1,
  big: i128,
  /** An object on the heap. It is null while a union holds something else, and so is `owner`. */
  object: ptr,
  data: ptr,
  length: i64,
  /** The object that a typed array's memory belongs to, or null if the memory is not ours. */
  owner: ptr,
  id: i64,
} satisfies Record<string, IrType>;

export type Part = keyof typeof partTypes;

/** A value in compiled code. Only the parts that its type has are there. */
export type Native = { readonly type: Type } & Readonly<Record<Part, Value>>;

export const native = (type: Type, parts: Partial<Record<Part, Value>> = {}): Native => ({ ...parts, type }) as Native;
export const doubleValue = (double: Value): Native => native(anyNumber, { double });
export const booleanValue = (flag: Value): Native => native(booleanType, { flag });
export const integerValue = (int: Value, range = anyLength): Native => native(numberType(range), { int });

function numberParts(range: Range): Part[] {
  if (!hasInteger(range)) return ["double"];
  const parts: Part[] = ["int"];
  if (range.negativeZero || range.wide) parts.push("double");
  if (range.nan) parts.push("nan");
  return parts;
}

const partsByKind: Partial<Record<Member["kind"], Part[]>> = {
  boolean: ["flag"],
  bigint: ["big"],
  heap: ["object"],
  pointer: ["data"],
  struct: ["data"],
  structs: ["data", "length"],
  string: ["data", "length"],
};

function memberParts(member: Member): Part[] {
  if (member.kind === "number") return numberParts(member.range);
  return isView(member) ? ["data", "length", "owner", "id"] : (partsByKind[member.kind] ?? []);
}

export function partsOf(type: Type): Part[] {
  if (type.length === 1) return memberParts(type[0]);
  return type.length === 0 ? [] : ["tag", ...new Set(type.flatMap(memberParts))];
}

export const irTypesOf = (type: Type): IrType[] => partsOf(type).map((part) => partTypes[part]);
export const valuesOf = (value: Native): Value[] => partsOf(value.type).map((part) => value[part]);

/** Takes a value of `type` off the front of `values`. */
export const takeNative = (type: Type, values: Value[]): Native =>
  native(type, Object.fromEntries(partsOf(type).map((part) => [part, values.shift()])));

export function toDouble(b: IRBuilder, { type, int, double, nan }: Native): Value {
  if (double) return double;
  if (int instanceof ConstantInt && !nan) return f64.const(Number(int.value));
  // Most CPUs convert vectors of i32, and few those of i64.
  const converted = b.sitofp(isWithin(rangeOf(type), lowestInt32, highestInt32) ? b.trunc(int, i32) : int, f64);
  return nan ? b.select(nan, NaN, converted) : converted;
}

function numberPart(b: IRBuilder, value: Native, part: Part, wanted: Range): Value {
  const range = rangeOf(value.type);
  if (part === "double") return toDouble(b, value);
  if (part === "nan") return value.nan ?? (range.nan ? b.fcmp("uno", value.double, value.double) : i1.const(false));
  if (isExact(range) || (range.wide && wanted.wide)) return value.int;
  if (!isWithin(wanted, lowestInt32, highestInt32)) return b.freeze(b.fptosi(value.double, i64));
  return b.sext(b.freeze(b.fptosi(value.double, i32)), i64);
}

export const tagOf = (layout: Layout, { type, tag }: Native): Value => tag ?? i32.const(layout.codeOf(type[0]));

/** The same value as another type. The caller knows that it is in both. */
export function convert(b: IRBuilder, layout: Layout, value: Native, type: Type): Native {
  if (value.type === type) return value;
  const partOf = (part: Part): Value => {
    if (part === "tag" && value.type.length > 0) return tagOf(layout, value);
    const isOfNumber = part === "int" || part === "double" || part === "nan";
    if (isOfNumber && has(value.type, "number")) return numberPart(b, value, part, rangeOf(type));
    return value[part] ?? partTypes[part].zero();
  };
  return native(type, Object.fromEntries(partsOf(type).map((part) => [part, partOf(part)])));
}

export const anyOf = (b: IRBuilder, conditions: readonly Value[]): Value =>
  conditions.length === 0 ? i1.const(false) : conditions.reduce((x, y) => b.or(x, y));
export const allOf = (b: IRBuilder, conditions: readonly Value[]): Value =>
  conditions.length === 0 ? i1.const(true) : conditions.reduce((x, y) => b.and(x, y));

/** Whether a value is one of the members that pass a test. */
export function isMember(b: IRBuilder, layout: Layout, value: Native, test: (member: Member) => boolean): Value {
  const passing = value.type.filter(test);
  if (passing.length === value.type.length) return i1.const(true);
  const isAmong = (members: Type): Value =>
    anyOf(
      b,
      members.map((member) => b.icmp("eq", value.tag, layout.codeOf(member))),
    );
  if (2 * passing.length <= value.type.length) return isAmong(passing);
  return b.not(isAmong(value.type.filter((member) => !test(member))));
}
