import { listSome } from "../codegen/optimize.js";
import { DataLayout } from "../ir/data-layout.js";
import { checkOptions, describe } from "../ir/errors.js";
import { arrayType, i128, i8, structType } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Codec, Crossing } from "../runtime/codec.js";
import { refuse } from "../runtime/conversions.js";
import type { Reference } from "../runtime/reference.js";
import { CArrayType, array } from "./arrays.js";
import { Anonymous, BitField, layOut, typeOfMember, type Member, type RecordOptions } from "./layout.js";
import type { Place } from "./memory.js";
import { isCallbackType, withAnyUserData } from "./pointers.js";
import { fieldProperty, flexibleOf, plainCodec } from "./record-values.js";
import { checkPowerOfTwo, isInteger, newIdentity } from "./scalars.js";
import type { CSource } from "./source.js";
import {
  CType,
  TypedReference,
  acceptingReferences,
  checkComplete,
  isInitializer,
  type ArrayReference,
  type Forms,
  type Holding,
} from "./type.js";

/** This describes a field of a struct or union. The fields of anonymous members are listed with the rest. */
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

/** @internal A record's members in the order that an initialiser fills them: names of fields, and anonymous members. */
export interface RecordShape {
  union?: boolean;
  members: (string | RecordShape)[];
}

type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type OwnFields<Members, Form extends keyof Forms> = {
  -readonly [K in keyof Members as Members[K] extends CType | BitField ? K : never]: Members[K] extends BitField<
    infer T
  >
    ? T["forms"][Form]
    : Members[K] extends CType
      ? Members[K]["forms"][Form]
      : never;
};
type FieldsOf<Members, Form extends keyof Forms> = OwnFields<Members, Form> &
  Intersection<
    {
      [K in keyof Members]: Members[K] extends Anonymous<RecordType<RecordForms<infer Inner>>>
        ? FieldsOf<Inner, Form>
        : never;
    }[keyof Members]
  >;

/** A reference to a struct or union with these members. An index reaches those after it. */
export type RecordReference<Members> = Reference &
  Holding<"record"> &
  FieldsOf<Members, "live"> & { [index: number]: RecordReference<Members> };

/** The forms of a struct or union with these members. */
export interface RecordForms<Members> {
  /** What it was declared with. */
  members: Members;
  out: FieldsOf<Members, "out">;
  in: Partial<FieldsOf<Members, "in">> | (Reference & FieldsOf<Members, "live">);
  live: RecordReference<Members>;
  reference: RecordReference<Members>;
  many: ArrayReference<RecordReference<Members>>;
}

export function fieldAt(name: string, type: CType, bitOffset: number, width?: number): Field {
  const offset = Math.floor(bitOffset / 8);
  return width === undefined ? { name, type, offset } : { name, type, offset, bits: { shift: bitOffset % 8, width } };
}

/** Beside a callback, a `void *` is surely its user data. */
function withUserDataFields(fields: readonly Field[]): readonly Field[] {
  if (!fields.some(({ type }) => isCallbackType(type))) return fields;
  return fields.map((field) => ({ ...field, type: withAnyUserData(field.type) }));
}

/**
 * This is the type of a struct or union, which `c.struct` and `c.union` make. A reference to one has a property for
 * each field, which reads and writes the native memory.
 *
 * @example
 * ```ts
 * import { c } from "tsllvm";
 *
 * const Entry = c.struct({ tag: c.char, weight: c.double });
 * Entry.offsetOf("weight"); // => 8
 * Entry.alloc({ weight: 0.5 }).weight; // => 0.5
 * ```
 */
export class RecordType<F extends Forms = Forms> extends CType<F> {
  /** @internal */
  readonly crossing: Crossing;
  /** @internal From a header, where the list of fields does not tell it. */
  shape: RecordShape | undefined = undefined;
  /** @internal */
  makeAliases: (() => readonly Field[]) | undefined = undefined;
  private aliasList: readonly Field[] | undefined = undefined;
  private fieldList: readonly Field[] | undefined = undefined;
  private properties: PropertyDescriptorMap | undefined = undefined;
  private ir: { type: Type; indices: Map<string, number> } | undefined = undefined;

  /** @internal Fields are made when they are first needed, because a header may have thousands that never are. */
  constructor(
    name: string,
    readonly size: number,
    readonly align: number,
    /** @internal */
    readonly identity: string,
    private readonly makeFields: () => readonly Field[],
    /** @internal */
    readonly define: (name: string, source: CSource) => string,
  ) {
    super(name);
    let plain: Codec | undefined;
    this.crossing = acceptingReferences(this, {
      size,
      align,
      read: (view, at) => (plain ??= plainCodec(this)).read(view, at),
      write: (view, at, value, where, keep) => (plain ??= plainCodec(this)).write(view, at, value, where, keep),
    });
  }

  /** These are the fields, in order. */
  get fields(): readonly Field[] {
    return (this.fieldList ??= withUserDataFields(this.makeFields()));
  }

  /** @internal Further names for parts of the fields, which a header's macros give. */
  get aliases(): readonly Field[] {
    return (this.aliasList ??= this.makeAliases?.() ?? []);
  }

  private field(name: string): Field {
    const isNamed = (each: Field): boolean => each.name === name;
    const field = this.fields.find(isNamed) ?? this.aliases.find(isNamed);
    if (!field)
      throw new TypeError(
        `${this} has no field ${describe(name)}; it has ${listSome(this.fields.map((each) => each.name))}`,
      );
    return field;
  }

  /** Gives the offset in bytes at which a field starts. */
  offsetOf(name: string): number {
    return this.field(name).offset;
  }

  /** Gives a reference to one field, as `&record->name` does in C. */
  fieldOf(reference: Reference, name: string): Reference {
    const { type, offset, bits } = this.field(name);
    if (bits) throw new TypeError(`"${name}" of ${this} is a bit-field, which has no address`);
    return type.reference(this.checkedPlace(reference, "the reference").at(type, offset));
  }

  /**
   * This is the IR struct that has the same bytes. Where LLVM would lay the fields out otherwise than C does, it is a
   * packed struct, with arrays of bytes for padding, bit-fields and unions.
   */
  get irType(): Type {
    return (this.ir ??= toIr(this)).type;
  }

  /** Gives a field's index in `irType`, for the builder's `gep` and `extractvalue`. */
  irIndexOf(name: string): number {
    const index = (this.ir ??= toIr(this)).indices.get(this.field(name).name);
    if (index === undefined)
      throw new TypeError(`"${name}" of ${this} shares its bytes, so it has no index; use its offset`);
    return index;
  }

  /**
   * Allocates native memory for one value, whose fields are zero unless `initial` gives them. A flexible array at the
   * end is as long as `flexibleLength`, or else as its initial value.
   */
  override alloc(initial?: F["in"], options: { flexibleLength?: number | undefined } = {}): F["reference"] {
    const last = this.fields.at(-1);
    const flexible = last && flexibleOf(last);
    if (!flexible) {
      if (options.flexibleLength !== undefined) throw new TypeError(`${this} has no flexible array`);
      return super.alloc(initial);
    }
    if (isInitializer(initial))
      return this.allocWith(
        this.size + array((last.type as CArrayType).element, options.flexibleLength ?? 0).size,
        initial,
      );
    const { [last.name]: items, ...rest } = (initial ?? {}) as Record<string, ArrayLike<unknown> | undefined>;
    const length =
      options.flexibleLength ?? (typeof items === "string" ? Buffer.byteLength(items) + 1 : (items?.length ?? 0));
    const size = Math.max(this.size, last.offset + array((last.type as CArrayType).element, length).size);
    const reference = this.allocWith(size, flexible.countedBy ? { [flexible.countedBy]: length, ...rest } : rest);
    return items === undefined ? reference : Object.assign(reference, { [last.name]: items });
  }

  /** @internal */
  override get parts(): readonly CType[] {
    return this.fields.map((field) => field.type);
  }

  /** @internal */
  override load(place: Place, offset: number): unknown {
    return this.reference(place.at(this, offset));
  }

  /** @internal A misspelled field must not be set in silence, so the object takes no new properties. */
  override reference(place: Place): Reference {
    this.properties ??= Object.fromEntries([
      ...this.fields.map((field) => [field.name, fieldProperty(this, field)] as const),
      ...this.aliases.map((field) => [field.name, { ...fieldProperty(this, field), enumerable: false }] as const),
    ]);
    return Object.preventExtensions(Object.defineProperties(new TypedReference(place), this.properties));
  }
}

/** LLVM 15 to 17 align i128 to 8, so a struct with one is never left to LLVM. */
const portableLayout = new DataLayout("e-i64:64-i128:8-f80:128");

function toIr({ fields, size }: RecordType): { type: Type; indices: Map<string, number> } {
  const hasWideInteger = (type: Type): boolean => type === i128 || type.subtypes.some(hasWideInteger);
  const natural = structType(fields.map((field) => field.type.irType));
  const isNatural = fields.every(
    (field, index) => !field.bits && portableLayout.offsetOf(natural, index) === field.offset,
  );
  if (isNatural && portableLayout.sizeOf(natural) === size && !hasWideInteger(natural)) {
    return { type: natural, indices: new Map(fields.map((field, index) => [field.name, index])) };
  }
  const [parts, indices] = [[] as Type[], new Map<string, number>()];
  let end = 0;
  const padTo = (offset: number): void => void (offset > end && parts.push(arrayType(i8, offset - end)));
  for (const field of fields) {
    const isShared = fields.some(
      (other) =>
        other !== field &&
        other.offset < field.offset + field.type.size &&
        field.offset < other.offset + (other.bits ? 1 : other.type.size),
    );
    if (field.bits || isShared || field.offset < end) continue;
    padTo(field.offset);
    indices.set(field.name, parts.push(field.type.irType) - 1);
    end = field.offset + field.type.size;
  }
  padTo(size);
  return { type: structType(parts, { packed: true }), indices };
}

function checkMembers(kind: "struct" | "union", entries: [string, Member][]): void {
  entries.forEach(([name, member], index) => {
    // JavaScript would move a key that is a number to the front.
    if (/^\d/.test(name)) throw new TypeError(`a field cannot be called "${name}"`);
    const type = checkComplete(`the field "${name}"`, typeOfMember(member));
    if (member instanceof Anonymous && !(type instanceof RecordType))
      throw new TypeError(`only a struct or union can be anonymous; got ${type}`);
    const flexible = flexibleOf(fieldAt(name, type, 0));
    if (flexible && (kind === "union" || index < entries.length - 1))
      throw new TypeError(`the flexible array "${name}" must be a struct's last field`);
    if (
      flexible?.countedBy !== undefined &&
      !entries.some(([key, each]) => key === flexible.countedBy && isInteger(typeOfMember(each)))
    ) {
      throw new TypeError(`"${name}" is counted by "${flexible.countedBy}", which is not an integer field`);
    }
  });
}

function defineInC(
  kind: string,
  members: Member[],
  options: RecordOptions,
  bitOffsets: number[],
  name: string,
  source: CSource,
): string {
  const lines = members.map((member, index) => {
    const type = typeOfMember(member);
    if (member instanceof BitField)
      return `${source.typeName(type)} ${member.isNamed ? `f${index}` : ""}: ${member.width};`;
    return type instanceof CArrayType && type.flexible
      ? `${source.typeName(type.element)} f${index}[];`
      : `${source.typeName(type)} f${index};`;
  });
  const attributes = [options.packed && "packed", options.align && `aligned(${options.align})`].filter(Boolean).join();
  const checks = members.map((member, index) =>
    member instanceof BitField
      ? ""
      : `_Static_assert(__builtin_offsetof(${name}, f${index}) == ${bitOffsets[index] / 8}, "clang puts a field elsewhere");`,
  );
  const definition = `typedef ${kind} __attribute__((${attributes})) { ${lines.join(" ")} } ${name};`;
  return `${options.pack ? `#pragma pack(push, ${options.pack})\n${definition}\n#pragma pack(pop)` : definition}\n${checks.join(" ")}`;
}

export function declareRecord<Members extends Record<string, Member>>(
  kind: "struct" | "union",
  declared: Members,
  options: RecordOptions,
): RecordType<RecordForms<Members>> {
  checkOptions(`c.${kind}`, options, ["name", "packed", "pack", "align"]);
  if (typeof declared !== "object" || declared === null || Array.isArray(declared))
    refuse(`the fields of c.${kind}`, "an object", declared);
  for (const key of ["pack", "align"] as const) if (options[key] !== undefined) checkPowerOfTwo(key, options[key]);
  if (options.pack && (options.packed || options.pack > 16))
    throw new RangeError("pack is from 1 to 16, and does not go with packed");
  const entries = Object.entries(declared);
  checkMembers(kind, entries);
  const members = entries.map(([, member]) => member);
  const { bitOffsets, size, align } = layOut(kind === "union", members, options);
  const fields = entries.flatMap(([name, member], index): Field[] => {
    if (member instanceof BitField)
      return member.isNamed ? [fieldAt(name, member.type, bitOffsets[index], member.width)] : [];
    if (!(member instanceof Anonymous)) return [fieldAt(name, member as CType, bitOffsets[index])];
    return (member.inner as RecordType).fields.map((field) => ({
      ...field,
      offset: field.offset + bitOffsets[index] / 8,
    }));
  });
  const repeated = fields.find((field, index) => fields.findIndex(({ name }) => name === field.name) < index);
  if (repeated) throw new TypeError(`the field "${repeated.name}" is declared twice`);
  const name = `${kind} ${options.name ?? `{ ${listSome(fields.map((field) => field.name))} }`}`;
  const settled = { ...options };
  return new RecordType(
    name,
    size,
    align,
    newIdentity(),
    () => fields,
    (typeName, source) => defineInC(kind, members, settled, bitOffsets, typeName, source),
  );
}
