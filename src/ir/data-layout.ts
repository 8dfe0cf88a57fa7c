import { fail } from "./errors.js";
import { memberType } from "./instructions/aggregate.js";
import { primitiveBits } from "./instructions/cast-rules.js";
import { pointerType, x86Amx } from "./standard-types.js";
import {
  ArrayType,
  FloatType,
  IntType,
  PointerType,
  StructType,
  TargetType,
  VectorType,
  checkType,
  type Type,
} from "./types.js";

interface Alignment {
  abi: number;
  preferred: number;
}

export const alignUp = (size: number, align: number): number => Math.ceil(size / align) * align;
const powerOfTwoAbove = (size: number): number => 2 ** Math.ceil(Math.log2(Math.max(size, 1)));

const amxAlignment = 64;
const defaults = "e-p:64:64-i1:8-i8:8-i16:16-i32:32-i64:32:64-f16:16-f32:32-f64:64-f128:128-v64:64-v128:128-a:0:64";

/**
 * The sizes, alignments and offsets that a target gives to types. All are in bytes, apart from `bitsOf`.
 *
 * @example
 * ```ts
 * import { DataLayout, i64, i8, structType } from "tsllvm";
 *
 * const layout = new DataLayout("e-i64:64");
 * const record = structType([i8, i64]);
 * layout.sizeOf(record); // => 16
 * layout.offsetOf(record, 1); // => 8
 * ```
 */
export class DataLayout {
  /** Whether the most significant byte comes first. */
  readonly isBigEndian: boolean = false;
  /** By kind and size, or for pointers by address space: `i64`, `v128`, `p0`, `a0`. */
  private readonly alignments = new Map<string, Alignment>();
  private readonly pointerBits = new Map<number, number>();
  private readonly structs = new WeakMap<Type, { offsets: number[]; size: number; align: number }>();

  /** Reads a string such as a module's `dataLayout`. LLVM's defaults fill in what that leaves out. */
  constructor(
    /** The string that the layout was read from. */
    readonly text = "",
  ) {
    for (const spec of `${defaults}-${text}`.split("-").filter(Boolean)) {
      const match = /^([ifva]|p[ue]*)(\d*)((?::\d+)+)$/.exec(spec);
      if (spec === "e" || spec === "E") this.isBigEndian = spec === "E";
      else if (match) {
        const [kind, key, numbers] = [match[1][0], Number(match[2]), match[3].slice(1).split(":").map(Number)];
        if (kind === "p") this.pointerBits.set(key, numbers.shift() as number);
        const [abi, preferred = abi] = numbers.map((bits) => Math.max(bits / 8, 1));
        if (!Number.isInteger(Math.log2(abi)))
          fail("invalid-argument", `"${spec}" in the data layout has no valid alignment`);
        this.alignments.set(kind + key, { abi, preferred });
      } else if (!/^([SPGA]\d+|m:\w|F[in]\d+|ni?[\d:]+|s[\d:]*)$/.test(spec)) {
        fail("invalid-argument", `"${spec}" is not part of a data layout`);
      }
    }
  }

  /** Gives the size of a pointer. */
  pointerSize(addressSpace = 0): number {
    return this.storeSizeOf(pointerType({ addressSpace }));
  }

  /**
   * Gives the bits that a value has, such as 1 for `i1` and 80 for `x86_fp80`. For a scalable vector, it gives the
   * fewest.
   */
  bitsOf(type: Type): number {
    if (!checkType("what is measured", type).isSized || type instanceof TargetType)
      fail("invalid-type", `${type} has no size`);
    if (type instanceof PointerType)
      return this.pointerBits.get(type.addressSpace) ?? (this.pointerBits.get(0) as number);
    if (type instanceof VectorType) return type.length * this.bitsOf(type.subtypes[0]);
    if (type instanceof ArrayType) return type.length * this.sizeOf(type.subtypes[0]) * 8;
    return type instanceof StructType ? this.struct(type as StructType).size * 8 : primitiveBits(type);
  }

  /** Gives the number of bytes that a store may write. */
  storeSizeOf(type: Type): number {
    return Math.ceil(this.bitsOf(type) / 8);
  }

  /** Gives the distance between two elements of an array, as C's `sizeof` does. */
  sizeOf(type: Type): number {
    return alignUp(this.storeSizeOf(type), this.alignOf(type));
  }

  /** Gives the alignment that the target demands. */
  alignOf(type: Type): number {
    return this.alignment(type, "abi");
  }

  /** Gives the alignment that the target likes best. */
  preferredAlignOf(type: Type): number {
    return this.alignment(type, "preferred");
  }

  /** Gives where a member of a struct or an array starts, by one index or a path of them. */
  offsetOf(type: Type, ...path: number[]): number {
    let [inside, offset] = [type, 0];
    for (const index of path) {
      const member = memberType(inside, [index]);
      offset +=
        inside instanceof StructType ? this.struct(inside as StructType).offsets[index] : index * this.sizeOf(member);
      inside = member;
    }
    return offset;
  }

  /** Gives the string that the layout was read from. */
  toString(): string {
    return this.text;
  }

  private alignment(type: Type, which: keyof Alignment): number {
    const listed = (key: string): number | undefined => this.alignments.get(key)?.[which];
    if (type instanceof ArrayType) return this.alignment(type.subtypes[0], which);
    const bits = this.bitsOf(type);
    if (type instanceof PointerType) return listed(`p${type.addressSpace}`) ?? (listed("p0") as number);
    if (type instanceof StructType) {
      return type.packed && which === "abi"
        ? 1
        : Math.max(this.struct(type as StructType).align, listed("a0") as number);
    }
    if (!(type instanceof IntType)) {
      if (type === x86Amx) return amxAlignment;
      const kind = type instanceof FloatType ? "f" : "v";
      return listed(`${kind}${bits}`) ?? powerOfTwoAbove(bits / 8);
    }
    // An integer takes the alignment of the narrowest listed one that holds it, or else of the widest.
    const widths = [...this.alignments.keys()].filter((key) => key[0] === "i").map((key) => Number(key.slice(1)));
    const wideEnough = widths.filter((width) => width >= bits);
    return listed(`i${wideEnough.length > 0 ? Math.min(...wideEnough) : Math.max(...widths)}`) as number;
  }

  private struct(type: StructType): { offsets: number[]; size: number; align: number } {
    let layout = this.structs.get(type);
    if (layout) return layout;
    let [end, align] = [0, 1];
    const offsets = type.fields.map((field) => {
      const fieldAlign = type.packed ? 1 : this.alignOf(field);
      const offset = alignUp(end, fieldAlign);
      [end, align] = [offset + this.sizeOf(field), Math.max(align, fieldAlign)];
      return offset;
    });
    this.structs.set(type, (layout = { offsets, size: alignUp(end, align), align }));
    return layout;
  }
}
