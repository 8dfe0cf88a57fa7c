// C's structs as values of a check: their bytes, their contents, and their types as data for another process.
import { CArrayType, array } from "../c/arrays.js";
import { codecOf, flexibleOf, type Field } from "../c/fields.js";
import { pointer, stringType } from "../c/pointers.js";
import { RecordType } from "../c/records.js";
import { opaque, scalars, variantOf } from "../c/scalars.js";
import type { CType, Place } from "../c/type.js";
import { bytesIn } from "../runtime/codec.js";
import { pointerIn, type Reference } from "../runtime/reference.js";

/** Where a reference to a struct, or to an array of them, points. */
export function structIn(value: unknown): Place | undefined {
  const place = pointerIn(value) as Partial<Place> | undefined;
  const record = place?.type instanceof CArrayType ? place.type.element : place?.type;
  return record instanceof RecordType ? (place as Place) : undefined;
}

export function bytesAt(place: Place): Uint8Array {
  place.checkAlive();
  return bytesIn(place.view, place.offset, place.type.size);
}

export function structFrom(type: CType, bytes: Uint8Array): Reference {
  const reference = type.alloc();
  bytesAt(structIn(reference) as Place).set(bytes);
  return reference;
}

/** A plain copy that follows no pointer, since that may be another process's. `readPointer` is told whether one is null. */
export function contentsOf(
  { type, view, offset }: Pick<Place, "type" | "view" | "offset">,
  readPointer = (isNull: boolean): unknown => (isNull ? null : "a pointer"),
): unknown {
  const read = (type: CType, at: number): unknown => contentsOf({ type, view, offset: offset + at }, readPointer);
  if (type.identity === "pointer") return readPointer(view.getBigUint64(offset) === 0n);
  if (type instanceof CArrayType)
    return Array.from({ length: type.length }, (_, index) => read(type.element, index * type.element.size));
  if (!(type instanceof RecordType)) return type.crossing.read(view, offset);
  const readField = (field: Field): unknown =>
    field.bits ? codecOf(field).read(view, offset + field.offset) : read(field.type, field.offset);
  return Object.fromEntries(type.fields.map((field) => [field.name, readField(field)]));
}

/** Whether its bytes are all that there is to it. */
export function isSelfContained(place: Place): boolean {
  let leadsOut = place.type instanceof RecordType && place.type.fields.some(flexibleOf);
  contentsOf(place, (isNull) => (leadsOut ||= !isNull));
  return !leadsOut;
}

type Outline = Pick<CType, "name" | "size" | "align" | "identity">;

/** As much of a C type as compiled code depends on. */
export type PackedType =
  | ({ kind: "record"; fields: (Omit<Field, "type"> & { type: PackedType })[] } & Outline)
  | { kind: "array"; element: PackedType; length: number; flexible: CArrayType["flexible"] }
  | { kind: "string" }
  | ({ kind: "other" } & Outline);

/** Each struct type that passes through stays one object, in both directions. */
export class TypeTransfer {
  private readonly records = new Map<string, RecordType>();

  pack(type: CType): PackedType {
    const { name, size, align, identity } = type;
    if (type instanceof CArrayType)
      return { kind: "array", element: this.pack(type.element), length: type.length, flexible: type.flexible };
    if (type === stringType) return { kind: "string" };
    if (!(type instanceof RecordType)) return { kind: "other", name, size, align, identity };
    this.records.set(identity, type as RecordType);
    const fields = type.fields.map((field) => ({ ...field, type: this.pack(field.type) }));
    return { kind: "record", name, size, align, identity, fields };
  }

  unpack(packed: PackedType): CType {
    if (packed.kind === "string") return stringType;
    if (packed.kind === "array") {
      const type = array(this.unpack(packed.element), packed.length);
      return packed.flexible ? variantOf(type, { flexible: packed.flexible }) : type;
    }
    const { name, size, align, identity } = packed;
    if (packed.kind === "other") {
      const known = [pointer(scalars.void), ...Object.values(scalars)].find((each) => each.identity === identity);
      return known ?? variantOf(opaque(name), { size, align, identity, isComplete: true });
    }
    const fields = (): Field[] => packed.fields.map((field) => ({ ...field, type: this.unpack(field.type) }));
    if (!this.records.has(identity))
      this.records.set(identity, new RecordType(name, size, align, identity, fields, () => ""));
    return this.records.get(identity) as RecordType;
  }
}
