// The types that a user declares for parameters and results.
import { RecordType } from "../../c/records.js";
import { CType, type ArrayReference, type CReference } from "../../c/type.js";
import { badArgument, describe } from "../../ir/errors.js";
import type { Reference } from "../../runtime/reference.js";
import { elementNamed, elements, type ElementName } from "../hir/elements.js";
import type { Instruction } from "../hir/graph.js";
import {
  arrayLength,
  booleanType,
  constantOf,
  describeMember,
  structType,
  typedArrayType,
  type Member,
  type Type,
} from "../hir/types.js";
import { nullablePointer } from "../library/c-data.js";
import { isPlainArray } from "../library/lists.js";
import { asElement, typeOfElement } from "../library/machine-values.js";
import type { Emit } from "./emit.js";
import { literalFamily } from "./families.js";
import { readKeyed } from "./indexing.js";
import { storable } from "./operators.js";

/** A type of number, such as `"i32"` or `"f64"`, or `"bool"`. Values of `"i64"` and `"u64"` are bigints. */
export type ScalarName = ElementName | "bool";

/**
 * The declared type of a parameter or a result of compiled JavaScript.
 *
 * - `"i8"`, `"i16"`, `"i32"` and `"i64"` are signed integers of so many bits, and `"u8"` to `"u64"` are unsigned ones.
 *   Those of 64 bits are bigints, and `"u8c"` is clamped to the range from 0 to 255.
 * - `"f32"` and `"f64"` are floating-point numbers. JavaScript's own numbers are `"f64"`.
 * - Any of those with `[]` after it is a typed array, so `"f64[]"` is a `Float64Array`.
 * - `"bool"` is a boolean, `"pointer"` is a {@link Reference} or `null`, and `"void"` is no result.
 * - A type from `c.struct` is a reference to such a struct, and `[Struct]` is an array of them.
 */
export type ValueType = ScalarName | `${ElementName}[]` | "pointer" | "void" | RecordType | readonly [RecordType];

/**
 * The declared type of a result. It is a {@link ValueType}, or a tuple or an object of them, such as
 * `{ sum: "f64" }`.
 */
export type ResultType = ValueType | readonly ResultType[] | { readonly [name: string]: ResultType };

interface ArrayKinds {
  i8: Int8Array;
  u8: Uint8Array;
  u8c: Uint8ClampedArray;
  i16: Int16Array;
  u16: Uint16Array;
  i32: Int32Array;
  u32: Uint32Array;
  i64: BigInt64Array;
  u64: BigUint64Array;
  f32: Float32Array;
  f64: Float64Array;
}

/** Maps a declared type, such as `"f64[]"`, to the TypeScript type of its values. */
export type JsTypeOf<T> = T extends "bool"
  ? boolean
  : T extends "i64" | "u64"
    ? bigint
    : T extends ElementName
      ? number
      : T extends `${infer Name extends ElementName}[]`
        ? ArrayKinds[Name]
        : T extends "pointer"
          ? Reference | null
          : T extends "void"
            ? void
            : T extends RecordType
              ? CReference<T>
              : T extends readonly [infer Struct extends RecordType]
                ? ArrayReference<CReference<Struct>>
                : { -readonly [K in keyof T]: JsTypeOf<T[K]> };

/** The type that a declared one stands for, unless that is `void`, a tuple or an object. */
export function typeOfDeclared(type: unknown): Type | undefined {
  const scalar = elementNamed(type);
  if (scalar) return typeOfElement(scalar);
  const element = typeof type === "string" && type.endsWith("[]") ? elementNamed(type.slice(0, -2)) : undefined;
  if (element) return typedArrayType(element);
  if (type instanceof RecordType) return structType("struct", type);
  if (Array.isArray(type) && type.length === 1 && type[0] instanceof RecordType) return structType("structs", type[0]);
  if (type === "pointer") return nullablePointer;
  return type === "bool" ? booleanType : undefined;
}

export function checkDeclared(what: string, type: unknown, isResult = false): void {
  if (typeOfDeclared(type) || (isResult && type === "void")) return;
  if (isResult && typeof type === "object" && type !== null && !(type instanceof CType))
    return Object.values(type).forEach((each) => checkDeclared(what, each, true));
  const names = Object.keys(elements).join(", ");
  const wanted = `one of ${names}, an array of one such as "f64[]", "bool", "pointer", a struct type, or [a struct type]`;
  const advice = isResult
    ? "Without returns, compileFunction infers the type, which may be a string, an object or a plain array"
    : 'A number is "f64". For strings, objects and plain arrays, give compileFunction an example in place of params, or use jit';
  throw badArgument(new TypeError(`${what} must be ${wanted}; got ${describe(type)}. ${advice}`));
}

const mismatch = (cx: Emit, declared: string, member: Member): Instruction =>
  cx.refuse("type-mismatch", `this is declared as ${declared}, but is ${describeMember(member)}`);

function fits([wanted]: Type, member: Member): boolean {
  if (wanted.kind === "pointer") return member.kind === "pointer" || member.kind === "null";
  if (wanted.kind !== "struct" && wanted.kind !== "structs") return member.key === wanted.key;
  return member.kind === wanted.kind && wanted.record.accepts(member.record);
}

/** The names of the parts of a tuple or an object, if they are known. */
function partNames(member: Member): readonly string[] | undefined {
  if (member.kind !== "heap") return undefined;
  if (!isPlainArray(member)) return member.shape.family.keys;
  const count = constantOf(member.shape.merged.slot(arrayLength).type)?.value as number | undefined;
  return count === undefined ? undefined : Array.from({ length: count }, (_, index) => String(index));
}

function asComposite(cx: Emit, type: Readonly<Record<string, ResultType>>, value: Instruction): Instruction {
  const declared = Object.keys(type);
  const caseOf = (member: Member): string => `${member.key} ${partNames(member)?.length}`;
  return cx.cases("declared", [value], caseOf, (cx, member, value) => {
    const names = partNames(member);
    if (names?.length !== declared.length || !names.every((name) => declared.includes(name)))
      return mismatch(cx, JSON.stringify(type), member);
    const parts = names.map(
      (name) => [name, asDeclared(cx, type[name], readKeyed(cx, value, cx.constant(name)))] as const,
    );
    return isPlainArray(member)
      ? cx.array(parts.map(([, part]) => part))
      : cx.object(literalFamily(names, Object.prototype), parts);
  });
}

/** Converts a value as a store to a typed array would, and refuses one of another kind. */
export function asDeclared(cx: Emit, type: ResultType, value: Instruction): Instruction {
  if (type === "void") return cx.constant(undefined);
  const [element, wanted] = [elementNamed(type), typeOfDeclared(type)];
  if (element) return cx.add(asElement, [storable(cx, element, value)], element);
  if (!wanted) return asComposite(cx, type as Record<string, ResultType>, value);
  return cx.byMember("declared", [value], (cx, member, value) =>
    fits(wanted, member) ? value : mismatch(cx, describeMember(wanted[0]), member),
  );
}
