// The fields of structs and unions, and the properties through which a reference reaches them.
import type { Codec } from "../runtime/codec.js";
import { specialize } from "../runtime/native-function.js";
import { disposedError, pointerOf, type Reference } from "../runtime/reference.js";
import { CArrayType, array } from "./arrays.js";
import { bitFieldCodec } from "./layout.js";
import { CType, placeOfReference, type Place } from "./type.js";

/** Describes a field of a struct or union. The fields of anonymous members are listed with the rest. */
export interface Field {
  /** A reference has the field under this name. */
  readonly name: string;
  /** The field has this type. */
  readonly type: CType;
  /** The field starts this many bytes into the record. For a bit-field, that is the byte with its lowest bit. */
  readonly offset: number;
  /** A bit-field starts `shift` bits into that byte, and has `width` bits. */
  readonly bits?: { readonly shift: number; readonly width: number };
}

/** A struct or union, as the code that its class is built on sees it. */
export interface TypeWithFields extends CType {
  readonly fields: readonly Field[];
  readonly aliases: readonly Field[];
}

export const hasFields = (type: CType): type is TypeWithFields => "fields" in type;

export function fieldAt(name: string, type: CType, bitOffset: number, width?: number): Field {
  const offset = Math.floor(bitOffset / 8);
  return width === undefined ? { name, type, offset } : { name, type, offset, bits: { shift: bitOffset % 8, width } };
}

export const codecOf = ({ type, bits }: Pick<Field, "type" | "bits">): Codec =>
  bits ? bitFieldCodec(type, bits.shift, bits.width) : type.crossing;

/** @internal */
export const flexibleOf = ({ type }: Field): CArrayType["flexible"] =>
  type instanceof CArrayType ? type.flexible : undefined;

/** Whether any two of the fields share a bit, as those of a union do. */
export function overlaps(fields: readonly Field[]): boolean {
  const startOf = ({ offset, bits }: Field): number => offset * 8 + (bits?.shift ?? 0);
  const endOf = (field: Field): number => startOf(field) + (field.bits?.width ?? field.type.size * 8);
  const sorted = fields.toSorted((a, b) => startOf(a) - startOf(b));
  return sorted.some((field, index) => index > 0 && startOf(field) < endOf(sorted[index - 1]));
}

/** A flexible array as long as it is in this place. */
function actualArray(record: TypeWithFields, field: Field, place: Place): CType {
  const { element, flexible } = field.type as CArrayType;
  const counter = record.fields.find(({ name }) => name === flexible?.countedBy);
  const allocated = place.room === Infinity ? 0 : Math.floor((place.room - field.offset) / element.size);
  const length = counter ? Number(codecOf(counter).read(place.view, place.offset + counter.offset)) : allocated;
  return length === 0 ? field.type : array(element, length);
}

function refuseAccess(place: Place): never {
  throw disposedError(`this ${place.type}`);
}

/** The property through which a reference reaches a field. */
export function fieldProperty(record: TypeWithFields, field: Field): PropertyDescriptor {
  const { name, type, offset } = field;
  const codec = codecOf(field);
  const where = `the field "${name}" of ${record}`;
  const isCopied = field.bits !== undefined || type.load === CType.prototype.load;
  const load = flexibleOf(field)
    ? (place: Place): unknown => actualArray(record, field, place).load(place, offset)
    : (place: Place): unknown => type.load(place, offset);
  const get = specialize<() => unknown>(
    { pointerOf, read: codec.read, load, refuseAccess },
    `function () {
      const place = pointerOf(this);
      if (place.owner !== undefined && place.owner.isDisposed) refuseAccess(place);
      return ${isCopied ? `read(place.view, place.offset + ${offset})` : "load(place)"};
    }`,
  );
  function set(this: Reference, value: unknown): void {
    const place = placeOfReference(this);
    if (flexibleOf(field)) {
      const actual = actualArray(record, field, place);
      place.at(actual, offset).store(actual.crossing, 0, value, where);
    } else place.store(codec, offset, value, where);
  }
  return { enumerable: true, get, set };
}
