import { RecordType } from "../c/records.js";
import { CType, type ArrayReference, type CReference } from "../c/type.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { refuse } from "../runtime/conversions.js";
import type { Reference } from "../runtime/reference.js";
import type { Context } from "./context.js";
import { fromElement, toElement } from "./memory.js";
import { usable } from "./operators.js";
import type { Node } from "./source.js";
import {
  describeShape,
  elements,
  fieldsOf,
  joinShapes,
  objectVal,
  partTypes,
  partsAs,
  sameShapes,
  staticVal,
  takeVal,
  type Element,
  type ElementName,
  type Shape,
  type Val,
} from "./values.js";

/** A type of number, or a boolean. `i64` and `u64` are bigints. */
export type ScalarName = ElementName | "bool";

/** The type of a parameter or a result: a scalar, a typed array, a struct, an array of structs as `[Type]`, or any reference. */
export type ValueType = ScalarName | `${ElementName}[]` | "pointer" | "void" | RecordType | readonly [RecordType];

/** The type of a result, which may also be a tuple or an object of scalars and arrays. */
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

/** The JavaScript type that a declared one stands for. */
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

export const elementNamed = (name: unknown): Element | undefined =>
  typeof name === "string" && Object.hasOwn(elements, name) ? elements[name as ElementName] : undefined;

/** The shape of a declared type that is not a scalar. */
export function shapeOfDeclared(type: unknown): Shape | undefined {
  const element = typeof type === "string" && type.endsWith("[]") ? elementNamed(type.slice(0, -2)) : undefined;
  if (element) return { kind: "array", element };
  if (type instanceof RecordType) return { kind: "struct", type };
  if (Array.isArray(type) && type.length === 1 && type[0] instanceof RecordType)
    return { kind: "structs", type: type[0] };
  return type === "pointer" ? { kind: "pointer" } : type === "bool" ? { kind: "boolean" } : undefined;
}

export function checkDeclared(what: string, type: unknown, isResult = false): void {
  if (elementNamed(type) || shapeOfDeclared(type) || (isResult && type === "void")) return;
  if (isResult && typeof type === "object" && type !== null && !(type instanceof CType))
    return Object.values(type).forEach((each) => checkDeclared(what, each, true));
  refuse(
    what,
    `one of ${Object.keys(elements).join(", ")}, an array of one such as "f64[]", "bool", "pointer", a struct type, or [a struct type]`,
    type,
  );
}

/** The IR parameters that hold a declared type. */
export const irTypesOf = (type: ValueType): Type[] =>
  ((element) => (element ? [element.type] : partTypes(shapeOfDeclared(type) as Shape)))(elementNamed(type));

export function fromDeclared(b: IRBuilder, type: ValueType, parts: Value[]): Val {
  const element = elementNamed(type);
  return element ? fromElement(b, element, parts.shift() as Value) : takeVal(shapeOfDeclared(type) as Shape, parts);
}

/** Converts a value as a store to a typed array would, and refuses one of another kind. */
export function asDeclared(cx: Context, node: Node, type: ResultType, value: Val): Val {
  if (type === "void") return staticVal(undefined);
  const element = elementNamed(type);
  if (element) return fromElement(cx.b, element, toElement(cx, node, element, value));
  const wanted = shapeOfDeclared(type);
  const fields = fieldsOf(usable(cx, node, value));
  const entries = wanted ? [] : Object.entries(type as Record<string, ResultType>);
  const fits = wanted
    ? sameShapes(joinShapes(wanted, value.shape), wanted)
    : value.shape.kind === "object" && fields.size === entries.length && entries.every(([name]) => fields.has(name));
  if (!fits)
    cx.fail(
      node,
      `this is declared as ${wanted ? describeShape(wanted) : JSON.stringify(type)}, but is ${describeShape(value.shape)}`,
    );
  if (wanted) return { shape: wanted, parts: partsAs(cx.b, value, wanted) };
  return objectVal(
    (value.shape as { isTuple: boolean }).isTuple,
    [...fields].map(([name, field]) => [name, asDeclared(cx, node, (type as Record<string, ResultType>)[name], field)]),
  );
}
