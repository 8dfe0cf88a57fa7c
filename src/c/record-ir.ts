// The IR struct that has the same bytes as a C struct or union.
import { DataLayout } from "../ir/data-layout.js";
import { arrayType, i128, i8, structType } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Field } from "./fields.js";

export interface IrStruct {
  type: Type;
  /** The index in `type` of each field that has one, by its name. */
  indices: Map<string, number>;
}

/** LLVM 15 to 17 align i128 to 8, so a struct with one is never left to LLVM. */
const portableLayout = new DataLayout("e-i64:64-i128:8-f80:128");

const hasWideInteger = (type: Type): boolean => type === i128 || type.subtypes.some(hasWideInteger);

const sharesBytes = (field: Field, other: Field): boolean =>
  other !== field &&
  other.offset < field.offset + field.type.size &&
  field.offset < other.offset + (other.bits ? 1 : other.type.size);

/** A packed struct, in which arrays of bytes stand for padding, bit-fields and fields that overlap. */
function packedStruct(fields: readonly Field[], size: number): IrStruct {
  const parts: Type[] = [];
  const indices = new Map<string, number>();
  let end = 0;
  const padTo = (offset: number): void => {
    if (offset > end) parts.push(arrayType(i8, offset - end));
  };
  for (const field of fields) {
    if (field.bits || field.offset < end || fields.some((other) => sharesBytes(field, other))) continue;
    padTo(field.offset);
    indices.set(field.name, parts.length);
    parts.push(field.type.irType);
    end = field.offset + field.type.size;
  }
  padTo(size);
  return { type: structType(parts, { packed: true }), indices };
}

/** The plain struct of the fields' types, if LLVM lays that out as C does, and otherwise a packed one. */
export function irStructOf(fields: readonly Field[], size: number): IrStruct {
  const plain = structType(fields.map((field) => field.type.irType));
  const hasSameLayout =
    fields.every((field, index) => !field.bits && portableLayout.offsetOf(plain, index) === field.offset) &&
    portableLayout.sizeOf(plain) === size;
  if (!hasSameLayout || hasWideInteger(plain)) return packedStruct(fields, size);
  return { type: plain, indices: new Map(fields.map((field, index) => [field.name, index])) };
}
