import type { RecordType } from "../c/records.js";
import type { TypedArrayKind } from "../c/type.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import { ConstantInt } from "../ir/constants.js";
import { describe } from "../ir/errors.js";
import { f32, f64, i1, i128, i16, i32, i64, i8, pointerTo, ptr } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import type { FunctionNode, Source } from "./source.js";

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
export const elementOfKind = (name: string | undefined): Element | undefined =>
  Object.values(elements).find(({ kind }) => kind.name === name);

/** So that the product of two lengths fits in 64 bits. */
export const longestArray = 2 ** 31 - 1;

/**
 * What is known of a value when it is compiled. A number is held as an i64, a double, or both:
 * - `int`: the i64 is the number.
 * - `both`: the double is the number. The i64 equals it, apart from -0, if the range is of safe integers. If not, the two
 *   are equal or both beyond any array's length, which is enough for an index.
 */
export type Shape =
  | { kind: "number"; form: "int" | "both" | "double"; low: number; high: number }
  | { kind: "boolean" | "bigint" | "pointer" }
  | { kind: "array"; element: Element }
  | { kind: "struct" | "structs"; type: RecordType }
  | { kind: "object"; isTuple: boolean; fields: Map<string, Shape> }
  /** Known now, with nothing left for run time: a string, undefined, a function, or something imported. */
  | { kind: "static"; value: unknown }
  /** What has several types, depending on the path. It is an error only to use it. */
  | { kind: "mixed"; reason: string };

export type NumberShape = Extract<Shape, { kind: "number" }>;

/** A value: its shape, and the IR values that hold it. A bigint may have one more, which says that it overflowed. */
export interface Val<S extends Shape = Shape> {
  shape: S;
  parts: Value[];
}

export const anyNumber: NumberShape = { kind: "number", form: "double", low: -Infinity, high: Infinity };
export const staticVal = (value: unknown): Val => ({ shape: { kind: "static", value }, parts: [] });
export const booleanVal = (value: Value): Val => ({ shape: { kind: "boolean" }, parts: [value] });
export const doubleVal = (value: Value): Val<NumberShape> => ({ shape: anyNumber, parts: [value] });
export const intVal = (value: Value, low: number, high: number): Val<NumberShape> => ({
  shape: { kind: "number", form: "int", low, high },
  parts: [value],
});
export const isSafe = ({ low, high }: { low: number; high: number }): boolean =>
  low >= Number.MIN_SAFE_INTEGER && high <= Number.MAX_SAFE_INTEGER;
export const isExact = (shape: NumberShape): boolean => shape.form !== "double" && isSafe(shape);

export function numberConstant(value: number): Val<NumberShape> {
  return Number.isSafeInteger(value) && !Object.is(value, -0)
    ? intVal(i64.const(value), value, value)
    : doubleVal(f64.const(value));
}

export function objectVal(isTuple: boolean, fields: Iterable<readonly [string, Val]>): Val {
  const entries = [...new Map(fields)];
  return {
    shape: { kind: "object", isTuple, fields: new Map(entries.map(([name, { shape }]) => [name, shape])) },
    parts: entries.flatMap(([, { parts }]) => parts),
  };
}

export function partTypes(shape: Shape): Type[] {
  switch (shape.kind) {
    case "number":
      return shape.form === "int" ? [i64] : shape.form === "both" ? [i64, f64] : [f64];
    case "boolean":
      return [i1];
    case "bigint":
      return [i128];
    case "pointer":
    case "struct":
      return [ptr];
    case "array":
      return [pointerTo(shape.element.type), i64];
    case "structs":
      return [ptr, i64];
    case "object":
      return [...shape.fields.values()].flatMap(partTypes);
    default:
      return [];
  }
}

/** Takes a value of `shape` off the front of `parts`. */
export const takeVal = (shape: Shape, parts: Value[]): Val => ({
  shape,
  parts: parts.splice(0, partTypes(shape).length),
});

export function fieldsOf({ shape, parts }: Val): Map<string, Val> {
  const rest = [...parts];
  return new Map(shape.kind === "object" ? [...shape.fields].map(([name, field]) => [name, takeVal(field, rest)]) : []);
}

export function describeShape(shape: Shape): string {
  if (shape.kind === "array") return `a ${shape.element.kind.name}`;
  if (shape.kind === "struct" || shape.kind === "structs")
    return shape.kind === "struct" ? `a ${shape.type}` : `an array of ${shape.type}`;
  if (shape.kind === "object")
    return shape.isTuple
      ? `a tuple of ${shape.fields.size}`
      : `an object with ${[...shape.fields.keys()].join(", ") || "nothing"}`;
  if (shape.kind === "static")
    return shape.value instanceof Object ? "a function or an imported object" : describe(shape.value);
  return shape.kind === "mixed" ? shape.reason : `a ${shape.kind}`;
}

export function sameShapes(a: Shape, b: Shape): boolean {
  if (a.kind === "number" && b.kind === "number") return a.form === b.form && a.low === b.low && a.high === b.high;
  if (a.kind === "object" && b.kind === "object")
    return (
      describeShape(a) === describeShape(b) &&
      [...a.fields].every(([name, field]) => sameShapes(field, b.fields.get(name) as Shape))
    );
  if (a.kind === "static" && b.kind === "static") return identityOf(a.value) === identityOf(b.value);
  return (
    a.kind === b.kind &&
    (a.kind === "mixed" || (a as { element?: unknown }).element === (b as { element?: unknown }).element) &&
    (a as { type?: unknown }).type === (b as { type?: unknown }).type
  );
}

/** What stands for a function of the program is made anew in each pass, so it is compared by its key. */
const identityOf = (value: unknown): unknown => (value instanceof Closure ? value.key : value);

/**
 * The bound of a variable that only counts. One that starts under 2^40 and moves by 1 takes weeks to get there, so no run
 * that JavaScript finishes can tell it from a double.
 */
export const counterBound = 2 ** 50 + 12345;

function widened(old: number, now: number): number {
  if (now <= old) return old;
  return (
    [0, 2 ** 31 - 1, 2 ** 32].find((bound) => now <= bound) ??
    (now <= 2 ** 40 || now === counterBound
      ? counterBound
      : now <= Number.MAX_SAFE_INTEGER
        ? Number.MAX_SAFE_INTEGER
        : Infinity)
  );
}

/** The shape that holds both. With `widens`, ranges grow in a few steps, so that a loop settles. */
export function joinShapes(a: Shape, b: Shape, widens = false): Shape {
  if (sameShapes(a, b) || a.kind === "mixed") return a;
  if (b.kind === "mixed") return b;
  if (a.kind === "number" && b.kind === "number") {
    const low = widens
      ? b.low >= a.low
        ? a.low
        : b.low >= -1 && b.low < 0
          ? -1
          : b.low >= -(2 ** 31) && b.low < 0
            ? -(2 ** 31)
            : 0 - widened(-a.low, -b.low)
      : Math.min(a.low, b.low);
    const high = widens ? widened(a.high, b.high) : Math.max(a.high, b.high);
    if (a.form === "double" || b.form === "double" || !Number.isFinite(high - low)) return anyNumber;
    return { kind: "number", form: a.form === "int" && b.form === "int" ? "int" : "both", low, high };
  }
  if (a.kind === "object" && b.kind === "object" && describeShape(a) === describeShape(b)) {
    return {
      ...a,
      fields: new Map(
        [...a.fields].map(([name, field]) => [name, joinShapes(field, b.fields.get(name) as Shape, widens)]),
      ),
    };
  }
  const isPointer = (shape: Shape): boolean =>
    shape.kind === "pointer" || (shape.kind === "static" && shape.value === null);
  return isPointer(a) && isPointer(b)
    ? { kind: "pointer" }
    : { kind: "mixed", reason: `may be ${describeShape(a)} or ${describeShape(b)}` };
}

/** Whether a variable still has its `old` value, of which more may now be known. */
export const isUnchanged = (old: Val, value: Val): boolean =>
  value.parts.length === old.parts.length &&
  value.parts.every((part, index) => part === old.parts[index]) &&
  sameShapes(joinShapes(old.shape, value.shape), old.shape);

export function toDouble(b: IRBuilder, { shape, parts }: Val<NumberShape>): Value {
  if (shape.form !== "int") return parts[parts.length - 1];
  if (parts[0] instanceof ConstantInt) return f64.const(Number(parts[0].value));
  // Most CPUs convert vectors of i32, and few those of i64.
  return b.sitofp(shape.low >= -(2 ** 31) && shape.high < 2 ** 31 ? b.trunc(parts[0], i32) : parts[0], f64);
}

/** The parts that hold `value` as `shape`, which must be a join with its own. */
export function partsAs(b: IRBuilder, value: Val, shape: Shape): Value[] {
  if (shape.kind === "number" && value.shape.kind === "number") {
    return [
      ...(shape.form === "double" ? [] : [value.parts[0]]),
      ...(shape.form === "int" ? [] : [toDouble(b, value as Val<NumberShape>)]),
    ];
  }
  if (shape.kind === "object")
    return [...fieldsOf(value)].flatMap(([name, field]) => partsAs(b, field, shape.fields.get(name) as Shape));
  return shape.kind === "pointer" && value.shape.kind === "static"
    ? [ptr.zero()]
    : value.parts.slice(0, partTypes(shape).length);
}

/** A function of the program, with the scope that it was written in. */
export class Closure {
  constructor(
    readonly node: FunctionNode,
    readonly scope: LexicalScope,
    readonly key: string,
  ) {}
}

/** A name in the program. Its value at each point is in the flow, under `key`. */
export interface Variable {
  key: string;
  isConstant: boolean;
}

/** What a function's free names mean. */
export interface Unit {
  source: Source;
  imports: Readonly<Record<string, unknown>>;
  self: unknown;
  id: number;
}

export class LexicalScope {
  readonly variables = new Map<string, Variable>();

  constructor(
    readonly unit: Unit,
    readonly parent?: LexicalScope,
  ) {}

  find(name: string): Variable | undefined {
    return this.variables.get(name) ?? this.parent?.find(name);
  }
}
