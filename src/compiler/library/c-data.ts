// C's structs and routines.
import { CArrayType } from "../../c/arrays.js";
import type { Field } from "../../c/fields.js";
import { RecordType } from "../../c/records.js";
import { isInteger, isSigned } from "../../c/scalars.js";
import type { CSignature } from "../../c/source.js";
import type { ArrayReference, CType, Place } from "../../c/type.js";
import { frameAlign } from "../../codegen/frames.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import { alignUp } from "../../ir/data-layout.js";
import type { Function, FunctionOptions } from "../../ir/function.js";
import { primitiveBits } from "../../ir/instructions/cast-rules.js";
import { arrayType, i64, i8, intType, ptr, voidType } from "../../ir/standard-types.js";
import type { Type as IrType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import type { NativeCode } from "../../runtime/native-code.js";
import { Reference, pointerOf } from "../../runtime/reference.js";
import { elementOfKind, type Element } from "../hir/elements.js";
import { integers } from "../hir/range.js";
import {
  booleanType,
  constantOf,
  nullType,
  pointerType,
  structType,
  typedArrayType,
  undefinedType,
  type Type,
} from "../hir/types.js";
import { symbolFor } from "../lower/constants.js";
import { byteAt, type Emitter, type Primitive, type Unit } from "../lower/emitter.js";
import { booleanValue, native, type Native } from "../lower/native.js";
import { fromElement, toElement, typeOfElement } from "./machine-values.js";

export const elementOfCType = (type: CType): Element | undefined => elementOfKind(type.arrayKind?.name);
export const nullablePointer: Type = [...pointerType, ...nullType];

/** The type of a C scalar, or undefined if compiled code has no form for it. */
export function typeOfCScalar(type: CType): Type | undefined {
  const element = elementOfCType(type);
  if (element) return typeOfElement(element);
  const others: Partial<Record<string, Type>> = { bool: booleanType, pointer: nullablePointer, void: undefinedType };
  return others[type.identity];
}

/** The type of what is inside a struct by value, and so is reached by its address. */
export function typeOfCAggregate(type: CType): Type | undefined {
  if (type instanceof RecordType) return structType("struct", type);
  if (!(type instanceof CArrayType) || type.flexible) return undefined;
  const element = elementOfCType(type.element);
  if (element) return typedArrayType(element, integers(type.length, type.length));
  return type.element instanceof RecordType ? structType("structs", type.element) : undefined;
}

export function typeOfReference(reference: Reference): Type {
  const { type } = pointerOf(reference) as Partial<Place>;
  if (type instanceof RecordType) return structType("struct", type);
  return type instanceof CArrayType && type.element instanceof RecordType
    ? structType("structs", type.element)
    : pointerType;
}

export function fromCPointer(e: Emitter, data: Value): Native {
  return e.select(e.b.icmp("eq", data, null), nullablePointer, native(nullType), native(pointerType, { data }));
}

function fromCScalar(e: Emitter, type: CType, raw: Value): Native {
  const element = elementOfCType(type);
  if (element) return fromElement(e.b, element, raw);
  return type.identity === "bool" ? booleanValue(raw) : fromCPointer(e, raw);
}

/** The front end has checked that the value suits the type. */
function toCScalar({ b, unit }: Emitter, type: CType, value: Native): Value {
  const element = elementOfCType(type);
  if (element) return toElement(b, element, value);
  if (type.identity === "bool") return value.flag;
  const text = constantOf(value.type)?.value;
  return typeof text === "string" ? unit.module.addString(text) : (value.data ?? ptr.zero());
}

/** A reference of JavaScript's that the function has captured for good. */
export const capturedReference: Primitive<Reference> = {
  name: "capturedReference",
  type: (_, reference) => typeOfReference(reference),
  lower({ unit }, _, { type, detail: reference }) {
    const { owner } = pointerOf(reference);
    if (owner) unit.owners.add(owner);
    const length = type[0].kind === "structs" ? (reference as ArrayReference<unknown>).length : 0;
    return native(type, { data: symbolFor(unit, reference), length: i64.const(length) });
  },
};

/** What is at an offset from an address. */
export type CPlace = Pick<Field, "type" | "offset" | "bits">;

const spellPlace = ({ type, offset, bits }: CPlace): string =>
  `${type} at ${offset}${bits ? `:${bits.shift}:${bits.width}` : ""}`;

/** The integer type that holds a bit-field's bytes. */
const bitsHolder = ({ shift, width }: NonNullable<Field["bits"]>): IrType => intType(alignUp(shift + width, 8));

/** The bytes that reading or writing a place touches. */
export const bytesOf = ({ offset, type, bits }: CPlace): [from: number, to: number] => [
  offset,
  offset + (bits ? primitiveBits(bitsHolder(bits)) / 8 : type.size),
];

function resized(b: IRBuilder, value: Value, type: IrType, isSigned = false): Value {
  if (value.type === type) return value;
  if (primitiveBits(type) < primitiveBits(value.type)) return b.trunc(value, type);
  return isSigned ? b.sext(value, type) : b.zext(value, type);
}

/** A struct or an array inside a struct. */
export const innerAggregate: Primitive<CPlace> = {
  name: "innerAggregate",
  spell: spellPlace,
  type: (_, { type }) => typeOfCAggregate(type) as Type,
  lower({ b }, [{ data }], { type, detail }) {
    const length = i64.const(detail.type instanceof CArrayType ? detail.type.length : 0);
    return native(type, { data: byteAt(b, data, detail.offset), length, owner: ptr.zero(), id: i64.const(0) });
  },
};

export const loadC: Primitive<CPlace> = {
  name: "loadC",
  spell: spellPlace,
  type: (_, { type }) => typeOfCScalar(type) as Type,
  effects: () => ({ reads: ["memory"], isPinned: true }),
  lower(e, [{ data }], { detail: { type, offset, bits } }) {
    const { b, unit } = e;
    const raw = unit.touching(
      "memory",
      b.load(bits ? bitsHolder(bits) : type.irType, byteAt(b, data, offset), { align: 1 }),
    );
    if (!bits) return fromCScalar(e, type, raw);
    return fromCScalar(
      e,
      type,
      resized(b, resized(b, b.lshr(raw, bits.shift), intType(bits.width)), type.irType, isSigned(type)),
    );
  },
};

export const storeC: Primitive<CPlace> = {
  name: "storeC",
  spell: spellPlace,
  type: () => undefinedType,
  effects: () => ({ writes: ["memory"] }),
  lower(e, [{ data }, value], { detail: { type, offset, bits } }) {
    const { b, unit } = e;
    const address = byteAt(b, data, offset);
    if (type instanceof RecordType) return void b.intrinsic("memcpy", [address, value.data, type.size, false]);
    let raw = toCScalar(e, type, value);
    if (bits) {
      const holder = bitsHolder(bits);
      const mask = BigInt.asUintN(primitiveBits(holder), ~(((1n << BigInt(bits.width)) - 1n) << BigInt(bits.shift)));
      const others = b.and(unit.touching("memory", b.load(holder, address, { align: 1 })), mask);
      raw = b.or(others, b.shl(resized(b, resized(b, raw, intType(bits.width)), holder), bits.shift));
    }
    unit.touching("memory", b.store(raw, address, { align: 1 }));
  },
};

/** Zeroed memory for the arguments and the result of a call through a proxy, and then the address of the routine. */
export const callFrame: Primitive<{ size: number; code: NativeCode }> = {
  name: "callFrame",
  type: () => pointerType,
  effects: () => ({ writes: ["memory"] }),
  lower({ b, unit }, _, { detail: { size, code } }) {
    const data = b.local(arrayType(i8, size + 8), undefined, { align: frameAlign }).address;
    b.intrinsic("memset", [data, 0, size, false]);
    const routine = (): Value => symbolFor(unit, new Reference({ address: code.address, owner: undefined }));
    if (code.address !== 0n) b.store(unit.once(`routine ${code.address}`, routine), byteAt(b, data, size));
    return native(pointerType, { data });
  },
};

/** Those that the compiler's own code calls must stay the C library's. */
const ownNames = ["calloc", "malloc", "realloc", "free", ...Object.getOwnPropertyNames(Math)];

function declareImported(
  unit: Unit,
  name: string,
  address: bigint,
  result: IrType,
  params: IrType[],
  options: FunctionOptions,
): Function {
  return unit.once(`function ${address} ${result} ${params}`, () => {
    const free = unit.module.symbols.freeName(ownNames.includes(name) ? `imported.${name}` : name);
    unit.symbols[free] = address;
    return unit.module.addFunction(free, result, params, options);
  });
}

export interface NativeCall {
  readonly code: NativeCode;
  readonly signature: CSignature;
}

/** Calls a C routine, or a function of an engine, with no trip through JavaScript. A proxy's one operand is its frame. */
export const callNative: Primitive<NativeCall> = {
  name: "callNative",
  spell: ({ code }) => code.signature.name,
  type: (_, { code, signature }) =>
    code.proxy === undefined ? (typeOfCScalar(signature.result) as Type) : undefinedType,
  effects: () => ({ reads: ["memory"], writes: ["memory"] }),
  lower(e, operands, { detail: { code, signature } }) {
    const { b, unit } = e;
    const [{ name }, { result, params }] = [code.signature, signature];
    unit.owners.add(code.owner);
    if (code.proxy !== undefined)
      return void b.call(declareImported(unit, `${name}.proxy`, code.proxy, voidType, [ptr], {}), [operands[0].data]);
    const extension = (param: CType): string[] => (isSigned(param) ? ["signext"] : ["zeroext"]);
    const paramAttributes = params.map((param) => (isInteger(param) && param.size < 4 ? extension(param) : []));
    const callee = declareImported(
      unit,
      name,
      code.address,
      result.irType,
      params.map(({ irType }) => irType),
      { paramAttributes },
    );
    const raw = b.call(
      callee,
      params.map((param, index) => toCScalar(e, param, operands[index])),
    );
    return result.identity === "void" ? undefined : fromCScalar(e, result, raw);
  },
};
