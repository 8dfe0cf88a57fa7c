// The structs and unions of a header. Their layout is the one that clang gave, and none of it is worked out here.
import { fieldAt } from "./fields.js";
import { RecordType, type RecordShape } from "./records.js";
import { aligned, opaque, variantOf } from "./scalars.js";
import type { CType, Origin } from "./type.js";

/** `type` with the size and alignment that an attribute or `_Atomic` gives it. */
export function withLayout(type: CType, size: number, align: number): CType {
  const result = aligned(type, align);
  return size === type.size ? result : variantOf(result, { size, crossing: { ...type.crossing, size, align } });
}

/** A field by its name, type, offset in bits and, for a bit-field, width. */
export type FieldFact<Type> = [name: string, type: Type, bitOffset: number, bitWidth?: number];

/** What clang says of a record. A type with no size is opaque. */
export interface RecordFacts {
  size?: number;
  align?: number;
  /** How C spells it, if it can. */
  spelling?: string;
  shape?: RecordShape;
}

export function recordFromFacts(
  name: string,
  { size, align = 1, spelling, shape }: RecordFacts,
  header: Omit<Origin, "spelling"> | undefined,
  fields: () => FieldFact<CType>[],
  macroFields?: () => FieldFact<CType>[],
): CType {
  // By name, so that what one header's bindings give can be passed to another's.
  if (size === undefined) return Object.assign(opaque(name), { identity: name });
  const refuseByValue = (): never => {
    throw new TypeError(`${name} can be passed by value only through its own bindings`);
  };
  const type = new RecordType(name, size, align, name, () => fields().map((field) => fieldAt(...field)), refuseByValue);
  const acceptsSame = (given: CType): boolean => given.identity === name && (given.size === size || !given.isComplete);
  return Object.assign(type, {
    origin: header && spelling !== undefined ? { ...header, spelling } : undefined,
    accepts: acceptsSame,
    shape,
    ...(macroFields && { makeAliases: () => macroFields().map((field) => fieldAt(...field)) }),
  });
}
