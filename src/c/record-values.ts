// Copies between structs or unions in native memory and plain JavaScript objects.
import { isDeepStrictEqual } from "node:util";
import { listSome } from "../codegen/optimize.js";
import { bytesIn, listCodec, type Codec } from "../runtime/codec.js";
import { refuse } from "../runtime/conversions.js";
import { Reference, pointerOf } from "../runtime/reference.js";
import { CArrayType } from "./arrays.js";
import { codecOf, flexibleOf, hasFields, overlaps, type Field, type TypeWithFields } from "./fields.js";
import { pointer, stringType } from "./pointers.js";
import { scalars } from "./scalars.js";
import { CType } from "./type.js";

/** In a union, what looks like a string may be any bits, so a copy must not follow it. */
function withoutStrings(type: CType): Codec {
  if (type === stringType) return { ...type.crossing, read: pointer(scalars.char).crossing.read };
  if (hasFields(type)) return plainCodec(type, true);
  if (!(type instanceof CArrayType) || type.isText || type.element.arrayKind) return type.crossing;
  const element = withoutStrings(type.element);
  return {
    ...type.crossing,
    read: listCodec(
      type.length,
      () => element,
      (index) => index * element.size,
      type,
    ).read,
  };
}

/** The bytes that a copy of a union was read from. Writing all its members back, one over another, could change them. */
const snapshots = new WeakMap<object, DataView>();

/** Copies between a struct or union in memory and a plain object. */
export function plainCodec(type: TypeWithFields, isInUnion = false): Codec {
  const { size, align } = type;
  const isShared = overlaps(type.fields);
  const entryOf = (
    field: Field,
    mayBeAnyBits: boolean,
  ): { name: string; offset: number; codec: Codec; label: string } => {
    const codec = mayBeAnyBits && !field.bits ? withoutStrings(field.type) : codecOf(field);
    return { name: field.name, offset: field.offset, codec, label: `the field "${field.name}" of ` };
  };
  const entries = type.fields
    .filter((field) => !flexibleOf(field))
    .map((field) => entryOf(field, isShared || isInUnion));
  const aliases = type.aliases.filter((field) => !flexibleOf(field)).map((field) => entryOf(field, true));
  const byName = new Map([...entries, ...aliases].map((entry) => [entry.name, entry]));
  const blank = Object.fromEntries(entries.map(({ name }) => [name, undefined as unknown]));
  return {
    size,
    align,
    read(view, at) {
      const value = { ...blank };
      for (const { name, offset, codec } of entries) value[name] = codec.read(view, at + offset);
      for (const { name, offset, codec } of aliases)
        Object.defineProperty(value, name, { value: codec.read(view, at + offset) });
      if (isShared) snapshots.set(value, new DataView(bytesIn(view, at, size).slice().buffer));
      return value;
    },
    write(view, at, value, where, keep) {
      if (typeof value !== "object" || value === null || Array.isArray(value) || ArrayBuffer.isView(value))
        refuse(where, `an object or a reference for ${type}`, value);
      const snapshot = isShared ? snapshots.get(value) : undefined;
      if (snapshot?.byteLength === size) bytesIn(view, at, size).set(bytesIn(snapshot, 0, size));
      else if (size > 64) bytesIn(view, at, size).fill(0);
      else for (let i = 0; i < size; i++) view.setUint8(at + i, 0);
      for (const name of Object.keys(value)) {
        const entry = byName.get(name);
        if (!entry)
          throw new TypeError(
            `${where} has "${name}", but the fields to copy of ${type} are ${listSome([...byName.keys()])}`,
          );
        const given = (value as Record<string, unknown>)[name];
        if (snapshot?.byteLength === size && isSame(given, entry.codec.read(snapshot, entry.offset))) continue;
        entry.codec.write(view, at + entry.offset, given, entry.label + where, keep);
      }
    },
  };
}

function isSame(a: unknown, b: unknown): boolean {
  if (a instanceof Reference || b instanceof Reference)
    return a instanceof Reference && b instanceof Reference && pointerOf(a).address === pointerOf(b).address;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return Object.is(a, b);
  return (
    isDeepStrictEqual(Object.keys(a), Object.keys(b)) &&
    Object.entries(a).every(([key, item]) => isSame(item, (b as Record<string, unknown>)[key]))
  );
}
