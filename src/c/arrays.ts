import { describe } from "../ir/errors.js";
import { arrayType, structType, vectorType } from "../ir/standard-types.js";
import { VectorType, type Type } from "../ir/types.js";
import { bytesIn, listCodec, textCodec, type Codec, type Crossing } from "../runtime/codec.js";
import { refuse } from "../runtime/conversions.js";
import { Reference, viewOf } from "../runtime/reference.js";
import { ScalarType, checkPowerOfTwo, isInteger, scalars } from "./scalars.js";
import {
  CType,
  TypedReference,
  acceptingReferences,
  arrayTypes,
  checkCType,
  checkComplete,
  locateElement,
  placeOfReference,
  type ArrayReference,
  type CInput,
  type CValue,
  type Forms,
  type Holding,
  type Place,
  type TypeNames,
  type ValueForms,
} from "./type.js";

/** A reference to an array, whose indices are those of its elements. */
class ElementsReference extends TypedReference {
  get length(): number {
    return (placeOfReference(this).type as CArrayType).length;
  }

  *[Symbol.iterator](): Iterator<unknown> {
    for (let index = 0; index < this.length; index++) yield (this as unknown as unknown[])[index];
  }

  protected override [locateElement](key: string): [Place, CType, number] {
    const place = placeOfReference(this);
    const { element, length } = place.type as CArrayType;
    const index = Number(key);
    if (!Number.isInteger(index) || index < 0 || index >= length)
      throw new RangeError(`${place.type} has no element ${key}`);
    place.checkAlive();
    return [place, element, index * element.size];
  }
}

function checkLength(what: string, length: number, lowest = 0): number {
  if (!Number.isSafeInteger(length) || length < lowest)
    throw new RangeError(`${what} must be a whole number from ${lowest}; got ${describe(length)}`);
  return length;
}

/** The forms of an array of `T`. */
export interface ArrayForms<T extends CType> {
  out: CValue<T>[];
  in: ArrayLike<CInput<T>> | Reference;
  live: T["forms"]["many"];
  reference: ArrayReference<T["forms"]["live"]>;
  many: ArrayReference<T["forms"]["many"]>;
}

/** The type of a C array, which `c.array`, `c.chars` and `c.flexibleArray` make. */
export class CArrayType<F extends Forms = Forms> extends CType<F> {
  readonly size: number;
  readonly align: number;
  /** @internal */
  readonly crossing: Crossing;
  /** @internal Set on a struct's last field, `T data[]`. */
  flexible: { countedBy: string | undefined } | undefined = undefined;

  /** @internal */
  constructor(
    /** The elements have this type. */
    readonly element: CType,
    /** The array has this many elements. */
    readonly length: number,
    /** @internal */
    readonly isText = false,
  ) {
    super(`${checkComplete("an array's element", element)}[${checkLength("an array's length", length)}]`);
    if (element.size % element.align !== 0)
      throw new TypeError(`${element} is aligned to more than its size, so C has no array of it`);
    [this.size, this.align] = [element.size * length, element.align];
    const list = listCodec(
      length,
      () => element.crossing,
      (index) => index * element.size,
      { size: this.size, align: this.align },
    );
    const padded: Codec["write"] = (view, at, value, where, keep) => {
      if (typeof value === "string" && element.size === 1 && isInteger(element))
        return textCodec(length).write(view, at, value, where, keep);
      const given = (value as ArrayLike<unknown> | undefined)?.length ?? length;
      if (given >= length) return list.write(view, at, value, where, keep);
      // As in a C initialiser, the rest is zero.
      bytesIn(view, at, this.size).fill(0);
      new CArrayType(element, given).crossing.write(view, at, value, where, keep);
    };
    this.crossing = acceptingReferences(this, { ...(isText ? textCodec(length) : list), write: padded });
  }

  get irType(): Type {
    return arrayType(this.element.irType, this.length);
  }

  /** @internal */
  get identity(): string {
    return `${this.element.identity}[${this.length}]`;
  }

  /** @internal */
  override get parts(): readonly CType[] {
    return [this.element];
  }

  /** @internal */
  override get elementType(): CType {
    return this.element;
  }

  /** @internal */
  define(name: string, source: TypeNames): string {
    return `typedef ${source.typeName(this.element)} ${name}[${this.length}];`;
  }

  /** @internal */
  override load(outer: Place, offset: number): unknown {
    if (this.isText) return super.load(outer, offset);
    const place = outer.at(this, offset);
    const kind = this.element.arrayKind;
    if (!kind) return this.reference(place);
    if (this.length === 0) return this.flexible ? this.reference(place) : new kind(new ArrayBuffer(0));
    if (place.room === Infinity) return viewOf(new Reference(place), kind, this.length);
    const start = place.view.byteOffset + place.offset;
    // A typed array must be aligned within its buffer, which a field of a packed struct may not be.
    return start % kind.BYTES_PER_ELEMENT === 0
      ? new kind(place.view.buffer, start, this.length)
      : this.reference(place);
  }

  /** @internal */
  override reference(place: Place): Reference {
    return this.isText ? super.reference(place) : new ElementsReference(place);
  }
}

arrayTypes.make = (element, length) => new CArrayType(element, length);

export function array<T extends CType>(element: T, length: number): CArrayType<ArrayForms<T>> {
  return new CArrayType(element, length);
}

interface NumberArrays {
  byte: Int8Array | Uint8Array;
  s16: Int16Array;
  u16: Uint16Array;
  s32: Int32Array;
  u32: Uint32Array;
  s64: BigInt64Array;
  u64: BigUint64Array;
  float: Float32Array;
  double: Float64Array;
}

/** Many of what the reference `Ref` points to. */
export type ManyAt<Ref extends { readonly [index: number]: unknown }> = {
  [What in keyof NumberArrays]: Required<NonNullable<Ref[keyof Holding<What> & keyof Ref]>> extends Record<What, true>
    ? NumberArrays[What]
    : never;
}[keyof NumberArrays] extends infer Numbers
  ? [Numbers] extends [never]
    ? ArrayReference<Ref[number]>
    : Numbers
  : never;

function countBeforeNull(first: Place): number {
  if (first.type.identity !== "pointer") refuse(`the length of an array of ${first.type}`, "a number", undefined);
  for (let count = 0; ; count++) {
    const { view, offset } = first.at(first.type, count * first.type.size);
    if (view.getBigUint64(offset, true) === 0n) return count;
  }
}

export function asArray<Ref extends Reference & { readonly [index: number]: unknown }>(
  pointer: Ref,
  length?: number | bigint,
): ManyAt<Ref> {
  if (!(pointer instanceof Reference)) refuse("what is viewed as an array", "a reference", pointer);
  const { type = scalars.void } = placeOfReference(pointer) as Partial<Place>;
  const element = type instanceof CArrayType && type.flexible ? type.element : type;
  if (element === scalars.void)
    throw new TypeError("a void * does not say what it points to; cast it first, as with c.uint8.wrap(pointer)");
  const first = checkComplete("an array's element", element).placeAt(pointer);
  const count = typeof length === "bigint" ? Number(length) : (length ?? countBeforeNull(first));
  return new CArrayType(element, count).load(first, 0) as ManyAt<Ref>;
}

export function chars(length: number): CArrayType<ValueForms<string, string | ArrayLike<number> | Reference>> {
  return new CArrayType(scalars.char, length, true);
}

export function flexibleArray<T extends CType>(element: T, countedBy?: string): CArrayType<ArrayForms<T>> {
  return Object.assign(array(element, 0), { flexible: { countedBy } });
}

export function vector<T extends CType>(
  element: T,
  length: number,
): CType<ValueForms<CValue<T>[], ArrayLike<CInput<T>>>> {
  if (!checkCType("a vector's element", element).arrayKind)
    throw new TypeError(`a vector holds integers or floats, not ${element}`);
  const size = checkPowerOfTwo("a vector's length", length) * element.size;
  const codec = listCodec(
    length,
    () => element.crossing,
    (index) => index * element.size,
    { size, align: process.arch === "x64" ? size : Math.min(size, 16) },
  );
  const type = new ScalarType(
    `vector of ${length} ${element}`,
    "",
    vectorType(element.irType, length),
    codec,
    `${element.identity}<${length}>`,
  );
  const define = (name: string, source: TypeNames): string =>
    `typedef ${source.typeName(element)} ${name} __attribute__((vector_size(${size})));`;
  return Object.assign(type, { define }) as CType as CType<ValueForms<CValue<T>[], ArrayLike<CInput<T>>>>;
}

/** A value of a `c.complex` type has this form. */
export interface Complex {
  /** The real part. */
  re: number;
  /** The imaginary part. */
  im: number;
}

export function complex(part: CType): CType<ValueForms<Complex>> {
  if (checkCType("a complex number's part", part).irType.family !== "float" || part.irType instanceof VectorType) {
    throw new TypeError(`a complex number's parts are floats, not ${part}`);
  }
  const { size, align, crossing } = part;
  const codec: Codec = {
    size: 2 * size,
    align,
    read: (view, at) => ({ re: crossing.read(view, at), im: crossing.read(view, at + size) }),
    write(view, at, value, where, keep) {
      if (typeof value !== "object" || value === null) refuse(where, "{ re, im }", value);
      crossing.write(view, at, (value as Complex).re, `re of ${where}`, keep);
      crossing.write(view, at + size, (value as Complex).im, `im of ${where}`, keep);
    },
  };
  return new ScalarType(
    `${part} _Complex`,
    `${part} _Complex`,
    structType([part.irType, part.irType]),
    codec,
    `complex ${part.identity}`,
    { category: "complex" },
  );
}
