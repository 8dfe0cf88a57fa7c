import { hostAbi } from "../../toolchain/platforms.js";
import { badArgument, describe } from "../ir/errors.js";
import { f128, f16, f32, f64, f80, i1, intType, voidType } from "../ir/standard-types.js";
import type { FloatType, Type } from "../ir/types.js";
import { booleanCrossing, floatCrossing, integerCrossing, voidCrossing, type Crossing } from "../runtime/codec.js";
import type { Reference } from "../runtime/reference.js";
import {
  CType,
  checkCType,
  checkComplete,
  type ArrayReference,
  type Category,
  type Content,
  type Forms,
  type TypeNames,
  type TypedArrayKind,
  type ValueForms,
} from "./type.js";

/** The C type of a number or a boolean, or `void`, or a type that is only declared. */
export class ScalarType<F extends Forms = Forms> extends CType<F> {
  readonly size: number;
  readonly align: number;

  /** @internal */
  constructor(
    name: string,
    private readonly spelling: string,
    readonly irType: Type,
    /** @internal */
    readonly crossing: Crossing,
    /** @internal */
    readonly identity: string,
    { arrayKind, category = "other" }: { arrayKind?: TypedArrayKind; category?: Category } = {},
  ) {
    super(name);
    this.size = crossing.size;
    this.align = crossing.align;
    this.arrayKind = arrayKind;
    this.category = category;
  }

  override get isComplete(): boolean {
    return this.irType !== voidType;
  }

  /** @internal */
  define(name: string): string {
    return `typedef ${this.spelling} ${name};`;
  }

  /** @internal */
  override accepts(given: CType): boolean {
    // C has three types of byte, and libraries mix them freely.
    return super.accepts(given) || (isByte(this) && isByte(given));
  }
}

/** @internal */
export const isSigned = ({ category }: CType): boolean => category === "signed";
/** @internal As in C, `bool` is one too. */
export const isInteger = ({ category }: CType): boolean =>
  category === "signed" || category === "unsigned" || category === "bool";
/** @internal */
export const isByte = ({ identity }: CType): boolean => identity === "s8" || identity === "u8";

type Small<Many, What extends Content> = ScalarType<ValueForms<number, number, Many, What>>;
type Wide<Many = ArrayReference<bigint>, What extends Content = never> = ScalarType<
  ValueForms<bigint, bigint | number, Many, What>
>;

const integerArrays: Partial<Record<string, TypedArrayKind>> = {
  s8: Int8Array,
  u8: Uint8Array,
  s16: Int16Array,
  u16: Uint16Array,
  s32: Int32Array,
  u32: Uint32Array,
  s64: BigInt64Array,
  u64: BigUint64Array,
};
const integerSpellings: Record<number, string> = {
  8: "char",
  16: "short",
  32: "int",
  64: "long long",
  128: "__int128",
};

function integer<T extends ScalarType>(name: string, bits: number, signedness: "signed" | "unsigned"): T {
  const identity = `${signedness[0]}${bits}`;
  const crossing = integerCrossing(bits, signedness, { size: bits / 8, align: bits / 8 });
  return new ScalarType(name, `${signedness} ${integerSpellings[bits]}`, intType(bits), crossing, identity, {
    arrayKind: integerArrays[identity],
    category: signedness,
  }) as T;
}

function float<Many = ArrayReference<number>, What extends Content = never>(
  name: string,
  type: FloatType,
  arrayKind?: TypedArrayKind,
): Small<Many, What> {
  const size = type === f80 ? 16 : type.bits / 8;
  return new ScalarType(name, name, type, floatCrossing(type, { size, align: size }), String(type), { arrayKind });
}

const isX86 = process.arch === "x64";
const charSignedness = hostAbi.charIsSigned ? "signed" : "unsigned";

/** A reference that can only be passed on. */
export interface OpaqueForms {
  out: never;
  in: never;
  live: never;
  reference: Reference;
  many: never;
}

/** The types that are not made from others. Their sizes are this platform's. */
export const scalars = {
  /** `void`, for a function with no result or for a pointer to anything. */
  void: new ScalarType<Omit<OpaqueForms, "out" | "in"> & { out: void; in: unknown }>(
    "void",
    "void",
    voidType,
    voidCrossing,
    "void",
  ),
  /** `bool`, whose values are booleans. */
  bool: new ScalarType<ValueForms<boolean, boolean, ArrayReference<boolean>, "bool">>(
    "bool",
    "_Bool",
    i1,
    booleanCrossing,
    "bool",
    { category: "bool" },
  ),
  /** `char`, whose values are numbers. The platform decides whether it is signed. */
  char: integer<Small<Int8Array | Uint8Array, "byte">>("char", 8, charSignedness),
  /** `signed char`, whose values are numbers. */
  signedChar: integer<Small<Int8Array, "byte">>("signed char", 8, "signed"),
  /** `unsigned char`, whose values are numbers. */
  unsignedChar: integer<Small<Uint8Array, "byte">>("unsigned char", 8, "unsigned"),
  /** `short`, whose values are numbers. */
  short: integer<Small<Int16Array, "s16">>("short", 16, "signed"),
  /** `unsigned short`, whose values are numbers. */
  unsignedShort: integer<Small<Uint16Array, "u16">>("unsigned short", 16, "unsigned"),
  /** `int`, whose values are numbers. */
  int: integer<Small<Int32Array, "s32">>("int", 32, "signed"),
  /** `unsigned int`, whose values are numbers. */
  unsignedInt: integer<Small<Uint32Array, "u32">>("unsigned int", 32, "unsigned"),
  /** `long`. Its values come as bigints, except on Windows, where it has 32 bits. */
  long: integer<Wide<BigInt64Array, "s64">>("long", hostAbi.longBits, "signed"),
  /** `unsigned long`. Its values come as bigints, except on Windows, where it has 32 bits. */
  unsignedLong: integer<Wide<BigUint64Array, "u64">>("unsigned long", hostAbi.longBits, "unsigned"),
  /** `long long`, whose values come as bigints. */
  longLong: integer<Wide<BigInt64Array, "s64">>("long long", 64, "signed"),
  /** `unsigned long long`, whose values come as bigints. */
  unsignedLongLong: integer<Wide<BigUint64Array, "u64">>("unsigned long long", 64, "unsigned"),
  /** `int8_t`, whose values are numbers. */
  int8: integer<Small<Int8Array, "byte">>("int8_t", 8, "signed"),
  /** `uint8_t`, whose values are numbers. */
  uint8: integer<Small<Uint8Array, "byte">>("uint8_t", 8, "unsigned"),
  /** `int16_t`, whose values are numbers. */
  int16: integer<Small<Int16Array, "s16">>("int16_t", 16, "signed"),
  /** `uint16_t`, whose values are numbers. */
  uint16: integer<Small<Uint16Array, "u16">>("uint16_t", 16, "unsigned"),
  /** `int32_t`, whose values are numbers. */
  int32: integer<Small<Int32Array, "s32">>("int32_t", 32, "signed"),
  /** `uint32_t`, whose values are numbers. */
  uint32: integer<Small<Uint32Array, "u32">>("uint32_t", 32, "unsigned"),
  /** `int64_t`, whose values come as bigints. */
  int64: integer<Wide<BigInt64Array, "s64">>("int64_t", 64, "signed"),
  /** `uint64_t`, whose values come as bigints. */
  uint64: integer<Wide<BigUint64Array, "u64">>("uint64_t", 64, "unsigned"),
  /** `__int128`, whose values come as bigints. */
  int128: integer<Wide>("__int128", 128, "signed"),
  /** `unsigned __int128`, whose values come as bigints. */
  uint128: integer<Wide>("unsigned __int128", 128, "unsigned"),
  /** `size_t`, whose values come as bigints. */
  size: integer<Wide<BigUint64Array, "u64">>("size_t", 64, "unsigned"),
  /** `ssize_t`, whose values come as bigints. */
  ssize: integer<Wide<BigInt64Array, "s64">>("ssize_t", 64, "signed"),
  /** `intptr_t`, whose values come as bigints. */
  intptr: integer<Wide<BigInt64Array, "s64">>("intptr_t", 64, "signed"),
  /** `uintptr_t`, whose values come as bigints. */
  uintptr: integer<Wide<BigUint64Array, "u64">>("uintptr_t", 64, "unsigned"),
  /** `_Float16`, whose values are numbers. */
  float16: float("_Float16", f16),
  /** `float`, whose values are numbers. */
  float: float<Float32Array, "float">("float", f32, Float32Array),
  /** `double`, whose values are numbers. */
  double: float<Float64Array, "double">("double", f64, Float64Array),
  /** `long double`, whose values come as the nearest number. */
  longDouble: float("long double", { x86_fp80: f80, fp128: f128, double: f64 }[hostAbi.longDouble]),
  /** The float of 128 bits, whose values come as the nearest number. */
  float128: float(isX86 ? "__float128" : "long double", f128),
};

const handMark = "#";
let lastIdentity = 0;

/** A record or an opaque type that is declared by hand is like no other, and no header has a name for it. */
export const newIdentity = (): string => `${handMark}${++lastIdentity}`;
/** @internal */
export const isDeclaredByHand = ({ identity }: CType): boolean => identity.startsWith(handMark);

export function opaque(name: string): CType<OpaqueForms> {
  return new ScalarType(String(name), "void", voidType, voidCrossing, newIdentity());
}

/** `type` with some of its properties changed. It is still the same type to C. */
export function variantOf<T extends CType, Changes extends object>(type: T, changes: Changes): T & Changes {
  return Object.create(type, Object.getOwnPropertyDescriptors(changes)) as T & Changes;
}

/** A number if it holds the value exactly, and otherwise a bigint. */
const numberIfSafe = (value: number | bigint): number | bigint =>
  Number.isSafeInteger(Number(value)) ? Number(value) : value;

export function asNumber<Many, What extends Content>(
  type: CType<ValueForms<bigint, bigint | number, Many, What>>,
): CType<ValueForms<number | bigint, number | bigint, Many, What>> {
  const { read, passing } = checkCType("what comes as a number", type).crossing;
  if (!isInteger(type) || type.size !== 8 || !passing) throw new TypeError(`${type} is not an integer of 64 bits`);
  const crossing: Crossing = {
    ...type.crossing,
    read: (view, at) => numberIfSafe(read(view, at) as bigint),
    passing: { ...passing, fromNative: numberIfSafe },
  };
  return variantOf(type, { crossing, convertedBy: "sizes" });
}

export function enumeration<
  const Members extends Record<string, number | bigint>,
  Base extends CType = (typeof scalars)["int"],
>(members: Members, base: Base = scalars.int as CType as Base): Base & { readonly members: Members } {
  if (!isInteger(checkCType("an enum's base", base)))
    throw new TypeError(`an enum's base must be an integer type; got ${base}`);
  const scratch = new DataView(new ArrayBuffer(base.size));
  for (const [name, value] of Object.entries(members))
    base.crossing.write(scratch, 0, value, `the enumerator ${name}`, () => {});
  return variantOf(base, { members: Object.freeze({ ...members }) });
}

export function checkPowerOfTwo(what: string, value: number): number {
  if (!Number.isInteger(Math.log2(value)) || !(value >= 1 && value <= 2 ** 28))
    throw badArgument(new RangeError(`${what} must be a power of two; got ${describe(value)}`));
  return value;
}

export function aligned<T extends CType>(type: T, bytes: number): T {
  checkComplete("what is aligned", type);
  const define = (name: string, source: TypeNames): string =>
    `typedef ${source.typeName(type)} ${name} __attribute__((aligned(${bytes})));`;
  return variantOf(type, { align: checkPowerOfTwo("an alignment", bytes), origin: undefined, define });
}
