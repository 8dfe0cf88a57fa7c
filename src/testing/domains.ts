// The values of each type: how to draw one, and how the type would hold what a reference gives.
import fc from "fast-check";
import { array, CArrayType } from "../c/arrays.js";
import { codecOf, type Field } from "../c/fields.js";
import { RecordType } from "../c/records.js";
import { isInteger, isSigned } from "../c/scalars.js";
import { CType } from "../c/type.js";
import type { ResultType } from "../compiler/front/declared-types.js";
import { elementNamed, elements, type Element } from "../compiler/hir/elements.js";
import { i1, i8, voidType } from "../ir/standard-types.js";
import { ArrayType, FloatType, IntType, PointerType, VectorType, type FloatFormat, type Type } from "../ir/types.js";
import { unchanged } from "../runtime/codec.js";
import { floats, integers, lengths, roundTo, type Constants } from "./numbers.js";

export interface Domain {
  /** Absent where the type does not say what a value should be. */
  draw?(constants: Constants): fc.Arbitrary<unknown>;
  /** Converts the reference's result to this type. One that does not fit is left as it is, and so differs from any result. */
  hold(value: unknown): unknown;
  /** An argument from `args` as the function gets it, and so as the reference should. */
  take?(value: unknown): unknown;
  /** The format in whose last places a difference is counted. */
  format?: FloatFormat;
  /** Those of an aggregate's members, by name or index. */
  parts?: Readonly<Record<string, Domain>>;
  /** That of each element of a C array. */
  item?: Domain;
}

export const unknownDomain: Domain = { hold: unchanged };
const voidDomain: Domain = { hold: () => undefined };
const booleanDomain: Domain = { draw: () => fc.boolean(), hold: unchanged };
export const stringDomain: Domain = {
  draw: () => fc.oneof(fc.string(), fc.string({ unit: "grapheme" })),
  hold: unchanged,
};

function integerDomain(bits: number, isSigned = true): Domain {
  const toJs = (value: bigint): number | bigint => (bits > 32 ? value : Number(value));
  return {
    draw: (constants) => integers(bits, isSigned, constants).map(toJs),
    take: (value) => (bits > 32 && Number.isSafeInteger(value) ? BigInt(value as number) : value),
    hold(value) {
      if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return value;
      const whole = BigInt(value as number);
      const signed = BigInt.asIntN(bits, whole);
      return whole === signed || whole === BigInt.asUintN(bits, whole) ? toJs(signed) : value;
    },
  };
}

function floatDomain({ format: own, bits }: FloatType): Domain {
  const format = bits > 64 ? "double" : own;
  const hold = (value: unknown): unknown => (typeof value === "number" ? roundTo(format, value) : value);
  return { format, draw: (constants) => floats(format, constants), hold, take: hold };
}

/** A declared type converts as a store to a typed array does. */
function elementDomain({ type, isSigned, kind }: Element): Domain {
  if (type instanceof FloatType) return floatDomain(type as FloatType);
  const bits = kind.BYTES_PER_ELEMENT * 8;
  const fits = (value: unknown): boolean =>
    typeof value === (bits > 32 ? "bigint" : "number") || (bits <= 32 && typeof value === "boolean");
  return { ...integerDomain(bits, isSigned), hold: (value) => (fits(value) ? kind.of(value as never)[0] : value) };
}

/** Short enough that a reference of two nested loops stays quick. */
const longestDrawn = 1100;

/** Most are short, some are long enough for an unrolled vector loop and its tail, and a few repeat up to an awkward length. */
export function arrayDomain(element: Element, multiple = 1, item = elementDomain(element)): Domain {
  const draw = (constants: Constants): fc.Arbitrary<unknown> => {
    const one = item.draw?.(constants) as fc.Arbitrary<unknown>;
    const unit = multiple === 1 ? one : fc.array(one, { minLength: multiple, maxLength: multiple });
    const upTo = (most: number): fc.Arbitrary<unknown[]> =>
      fc.array(unit, { maxLength: Math.ceil(most / multiple), size: "max" });
    const repeated = fc
      .tuple(lengths(longestDrawn, constants), fc.array(unit, { minLength: 1, maxLength: 7 }))
      .map(([length, items]) =>
        Array.from({ length: Math.ceil(length / multiple) }, (_, i) => items[i % items.length]),
      );
    return fc
      .oneof(
        { weight: 6, arbitrary: upTo(9) },
        { weight: 3, arbitrary: upTo(70) },
        upTo(600 / element.kind.BYTES_PER_ELEMENT + 100),
        repeated,
      )
      .map((items) => element.kind.of(...(items.flat() as never[])));
  };
  return { draw, hold: unchanged };
}

function groupDomain(parts: readonly Domain[] | Record<string, Domain>): Domain {
  const byKey = parts as Record<string, Domain>;
  const all = Object.values(parts);
  return {
    parts: byKey,
    draw: all.every((part) => part.draw)
      ? (constants) => fc.tuple(...all.map((part) => part.draw?.(constants) as fc.Arbitrary<unknown>))
      : undefined,
    hold(value) {
      if (typeof value !== "object" || value === null) return value;
      const held = Object.entries(value).map(([key, each]) => [
        key,
        (Object.hasOwn(parts, key) ? byKey[key] : unknownDomain).hold(each),
      ]);
      return Array.isArray(parts) ? held.map(([, each]) => each) : Object.fromEntries(held);
    },
  };
}

function pointerDomain(pointee: Type | "string" | undefined, multiple = 1): Domain {
  if (pointee === "string") return stringDomain;
  if (pointee instanceof ArrayType || pointee instanceof VectorType)
    return pointerDomain(pointee.subtypes[0], multiple * Math.max(pointee.length, 1));
  if (pointee === i1) return arrayDomain(elements.u8, multiple, booleanDomain);
  const element = pointee === i8 ? elements.i8 : Object.values(elements).find(({ type }) => type === pointee);
  return element ? arrayDomain(element, multiple) : unknownDomain;
}

export function domainOfType(type: Type): Domain {
  if (type === voidType) return voidDomain;
  if (type instanceof IntType) return type === i1 ? booleanDomain : integerDomain(type.bits as number);
  if (type instanceof FloatType) return floatDomain(type as FloatType);
  if (type instanceof PointerType) return pointerDomain((type as PointerType).pointee);
  const members = type.subtypes.map((each) => (each instanceof PointerType ? unknownDomain : domainOfType(each)));
  const isRow = type instanceof ArrayType || type instanceof VectorType;
  return groupDomain(isRow ? Array<Domain>(type.length).fill(members[0]) : members);
}

/** A pointer is not drawn, and so stays null. */
export function domainOfCType(type: CType, width = type.size * 8): Domain {
  if (type instanceof CArrayType) return { ...unknownDomain, item: domainOfCType(type.element) };
  if (type instanceof RecordType) {
    const parts = type.fields.map(({ name, type, bits }) => [name, domainOfCType(type, bits?.width)] as const);
    return { ...unknownDomain, parts: Object.fromEntries(parts) };
  }
  if (type.identity === "bool") return booleanDomain;
  if (isInteger(type)) return integerDomain(width, isSigned(type));
  return type.irType instanceof FloatType ? floatDomain(type.irType as FloatType) : unknownDomain;
}

/** The scalars in a C type, with their offsets from its start. */
function scalarsIn(field: Omit<Field, "name">): Omit<Field, "name">[] {
  const { type, offset } = field;
  if (type instanceof RecordType)
    return type.fields.flatMap((each) => scalarsIn({ ...each, offset: offset + each.offset }));
  if (!(type instanceof CArrayType)) return [field];
  const { element, length } = type;
  return Array.from({ length }, (_, index) =>
    scalarsIn({ type: element, offset: offset + index * element.size }),
  ).flat();
}

/** References to a struct, or to an array of any number of them. */
export function domainOfStruct(type: CType): Domain {
  const record = type instanceof CArrayType ? type.element : type;
  const draw = (constants: Constants): fc.Arbitrary<unknown> => {
    const scalars = scalarsIn({ type: record, offset: 0 }).flatMap((field) => {
      const values = domainOfCType(field.type, field.bits?.width).draw?.(constants);
      return values ? [{ values, offset: field.offset, codec: codecOf(field) }] : [];
    });
    const one = fc.tuple(...scalars.map(({ values }) => values));
    const many = fc.oneof(fc.array(one, { maxLength: 9 }), fc.array(one, { maxLength: 70, size: "max" }));
    return (type === record ? fc.tuple(one) : many).map((structs) => {
      const view = new DataView(new ArrayBuffer(structs.length * record.size));
      for (const [index, values] of structs.entries())
        scalars.forEach(({ codec, offset }, k) =>
          codec.write(view, index * record.size + offset, values[k], "a field", () => {}),
        );
      return (type === record ? record : array(record, structs.length)).wrap(view);
    });
  };
  return { draw, hold: unchanged };
}

export function domainOfDeclared(type: ResultType | undefined): Domain {
  if (type === "void") return voidDomain;
  if (type === "bool") return booleanDomain;
  if (typeof type === "string") {
    const [scalar, element] = [elementNamed(type), elementNamed(type.slice(0, -2))];
    if (scalar) return elementDomain(scalar);
    return element ? arrayDomain(element) : unknownDomain;
  }
  if (type === undefined) return unknownDomain;
  if (type instanceof CType) return domainOfStruct(type);
  if (Array.isArray(type) && type.length === 1 && type[0] instanceof CType) return domainOfStruct(array(type[0], 0));
  if (Array.isArray(type)) return groupDomain(type.map(domainOfDeclared));
  return groupDomain(Object.fromEntries(Object.entries(type).map(([name, each]) => [name, domainOfDeclared(each)])));
}
