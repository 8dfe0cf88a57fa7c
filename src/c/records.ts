import { listSome } from "../codegen/optimize.js";
import { describe } from "../ir/errors.js";
import type { Type } from "../ir/types.js";
import type { Codec, Crossing } from "../runtime/codec.js";
import type { Reference } from "../runtime/reference.js";
import { CArrayType, array } from "./arrays.js";
import { fieldProperty, flexibleOf, type Field } from "./fields.js";
import { Anonymous, BitField } from "./layout.js";
import { isCallbackType, withAnyUserData } from "./pointers.js";
import { irStructOf, type IrStruct } from "./record-ir.js";
import { plainCodec } from "./record-values.js";
import {
  CType,
  TypedReference,
  acceptingReferences,
  isInitializer,
  type ArrayReference,
  type Forms,
  type Holding,
  type Place,
  type TypeNames,
} from "./type.js";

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

/** Beside a callback, a `void *` is surely its user data. */
function withUserDataFields(fields: readonly Field[]): readonly Field[] {
  if (!fields.some(({ type }) => isCallbackType(type))) return fields;
  return fields.map((field) => ({ ...field, type: withAnyUserData(field.type) }));
}

/**
 * The type of a struct or union, which `c.struct` and `c.union` make. A reference to one has a property for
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
  /** @internal A header gives this where the list of fields does not show the order, as for a union. */
  shape: RecordShape | undefined = undefined;
  /** @internal */
  makeAliases: (() => readonly Field[]) | undefined = undefined;
  private aliasList: readonly Field[] | undefined = undefined;
  private fieldList: readonly Field[] | undefined = undefined;
  private properties: PropertyDescriptorMap | undefined = undefined;
  private ir: IrStruct | undefined = undefined;

  /** @internal Fields are made when they are first needed, because a header may have thousands that never are. */
  constructor(
    name: string,
    readonly size: number,
    readonly align: number,
    /** @internal */
    readonly identity: string,
    private readonly makeFields: () => readonly Field[],
    /** @internal */
    readonly define: (name: string, source: TypeNames) => string,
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

  /** The fields, in order. */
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
   * The IR struct that has the same bytes. Where LLVM would lay the fields out otherwise than C does, it is a
   * packed struct, with arrays of bytes for padding, bit-fields and unions.
   */
  get irType(): Type {
    return (this.ir ??= irStructOf(this.fields, this.size)).type;
  }

  /** Gives a field's index in `irType`, for the builder's `gep` and `extractvalue`. */
  irIndexOf(name: string): number {
    const index = (this.ir ??= irStructOf(this.fields, this.size)).indices.get(this.field(name).name);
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
