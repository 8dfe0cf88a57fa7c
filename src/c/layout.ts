// Where C puts the members of a struct that was declared by hand. It must be known at once, with no compiler, so this
// follows the rules of System V or of Microsoft; clang checks the result whenever the type is passed by value.
import { hostAbi, type CAbi } from "../../toolchain/platforms.js";
import { alignUp } from "../ir/data-layout.js";
import { describe } from "../ir/errors.js";
import { readBits, writeBits, type Codec } from "../runtime/codec.js";
import { checkBoolean, smallIntegerCheck, wideIntegerCheck } from "../runtime/conversions.js";
import { isInteger, isSigned } from "./scalars.js";
import { checkCType, type CType } from "./type.js";

/** A bit-field, which `c.bits` makes. Only a struct or union can hold one. */
export class BitField<T extends CType = CType> {
  /** @internal */
  constructor(
    /** The field's values have this integer type. */
    readonly type: T,
    /** The field has this many bits. */
    readonly width: number,
    /** @internal */
    readonly isNamed: boolean,
  ) {
    if (!isInteger(checkCType("a bit-field's type", type)))
      throw new TypeError(`a bit-field must be of an integer type; got ${type}`);
    const widest = type.identity === "bool" ? 1 : type.size * 8;
    if (!Number.isInteger(width) || width < Number(isNamed) || width > widest) {
      throw new RangeError(
        `a bit-field of ${type} has from ${Number(isNamed)} to ${widest} bits; got ${describe(width)}`,
      );
    }
  }
}

/** A member with no name, which `c.anonymous` makes. */
export class Anonymous<T extends CType = CType> {
  /** @internal */
  constructor(
    /** The fields of this struct or union become those of the one that holds it. */
    readonly inner: T,
  ) {}
}

/** A bit-field with no name, which `c.padding` makes. */
export interface Padding {
  /** How many bits are skipped. */
  readonly width: number;
}

/** A struct or union is declared with members of these kinds. */
export type Member = CType | BitField | Anonymous | Padding;

/** The options of `c.struct` and `c.union`. */
export interface RecordOptions {
  /** Error messages call the type by this name. */
  name?: string | undefined;
  /** The fields have no padding between them, as with `__attribute__((packed))`. */
  packed?: boolean | undefined;
  /** No field is aligned to more than this many bytes, as with `#pragma pack(n)`. */
  pack?: number | undefined;
  /** The whole is aligned to at least this many bytes, as with `__attribute__((aligned(n)))`. */
  align?: number | undefined;
}

export function typeOfMember(member: Member): CType {
  if (member instanceof BitField) return member.type;
  return member instanceof Anonymous ? member.inner : (member as CType);
}

export interface Layout {
  bitOffsets: number[];
  size: number;
  align: number;
}

/** A bit-field takes a whole unit of its type, which it shares only with the next ones of the same size. */
function layOutAsMicrosoft(isUnion: boolean, members: readonly Member[], options: RecordOptions): Layout {
  const mostAlign = options.packed ? 1 : (options.pack ?? Infinity);
  let [end, align] = [0, options.align ?? 1];
  let unit: { size: number; bitsLeft: number } | undefined;
  const bitOffsets = members.map((member) => {
    const type = typeOfMember(member);
    const width = member instanceof BitField ? member.width : undefined;
    if (width === 0 && !unit) return isUnion ? 0 : end;
    if (width && !isUnion && unit?.size === type.size && width <= unit.bitsLeft) {
      unit.bitsLeft -= width;
      return end - unit.bitsLeft - width;
    }
    unit = width ? { size: type.size, bitsLeft: type.size * 8 - width } : undefined;
    const memberAlign = Math.min(type.align, mostAlign);
    const offset = isUnion ? 0 : alignUp(end, memberAlign * 8);
    end = Math.max(end, offset + (width === 0 && !isUnion ? 0 : type.size * 8));
    if (!isUnion || width === undefined) align = Math.max(align, memberAlign);
    return offset;
  });
  // Microsoft's C gives an empty struct 4 bytes.
  return { bitOffsets, size: alignUp(end / 8, align) || (options.align ?? 4), align };
}

/** Each member starts at the next multiple of its alignment. Bit-fields share bytes with whatever is beside them. */
function layOutAsSystemV(isUnion: boolean, members: readonly Member[], options: RecordOptions, abi: CAbi): Layout {
  const { packed, pack } = options;
  const mostAlign = packed ? 1 : (pack ?? Infinity);
  let [end, align] = [0, options.align ?? 1];
  const bitOffsets = members.map((member) => {
    const type = typeOfMember(member);
    const bits = member instanceof BitField ? member : undefined;
    const memberAlign = bits?.width === 0 ? type.align : Math.min(type.align, mostAlign);
    const start = isUnion ? 0 : end;
    // A bit-field moves up only if it would otherwise lie across two units of its type.
    const staysPut =
      bits && bits.width > 0 && (packed || pack || (start % (type.align * 8)) + bits.width <= type.size * 8);
    const offset = staysPut ? start : alignUp(start, memberAlign * 8);
    end = Math.max(end, offset + (bits?.width ?? type.size * 8));
    if (!bits || bits.isNamed || abi.unnamedBitFieldsAlign) align = Math.max(align, memberAlign);
    return offset;
  });
  return { bitOffsets, size: alignUp(Math.ceil(end / 8), align), align };
}

export function layOut(
  isUnion: boolean,
  members: readonly Member[],
  options: RecordOptions,
  abi: CAbi = hostAbi,
): Layout {
  if (abi.bitFields === "microsoft") return layOutAsMicrosoft(isUnion, members, options);
  return layOutAsSystemV(isUnion, members, options, abi);
}

/** Reads and writes `width` bits that start `shift` bits into a byte. */
export function bitFieldCodec(type: CType, shift: number, width: number): Codec {
  const size = Math.ceil((shift + width) / 8);
  const signedness = isSigned(type) ? "signed" : "unsigned";
  const integerCheck = type.size > 4 ? wideIntegerCheck : smallIntegerCheck;
  const check = type.identity === "bool" ? checkBoolean : integerCheck(width, signedness);
  // A type of 64 bits says itself whether it comes as a bigint.
  const widen = (type.crossing.passing?.fromNative ?? BigInt) as (bits: bigint) => unknown;
  const narrow = type.identity === "bool" ? Boolean : Number;
  const convert = type.size > 4 ? widen : narrow;
  const mask = ((1n << BigInt(width)) - 1n) << BigInt(shift);
  return {
    size,
    align: 1,
    read: (view, at) =>
      convert(BigInt[signedness === "signed" ? "asIntN" : "asUintN"](width, readBits(view, at, size) >> BigInt(shift))),
    write(view, at, value, where) {
      writeBits(
        view,
        at,
        size,
        (readBits(view, at, size) & ~mask) | ((BigInt(check(value, where)) << BigInt(shift)) & mask),
      );
    },
  };
}
