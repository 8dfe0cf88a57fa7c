import type { FunctionShape } from "../codegen/exports.js";
import type { DataLayout } from "../ir/data-layout.js";
import { f32, f64, i1, voidType } from "../ir/standard-types.js";
import {
  ArrayType,
  FloatType,
  IntType,
  PointerType,
  StructType,
  VectorType,
  type KeywordType,
  type Type,
} from "../ir/types.js";
import {
  booleanCrossing,
  bytesIn,
  floatCrossing,
  integerCrossing,
  listCodec,
  pointerCrossing,
  readBits,
  stringCrossing,
  voidCrossing,
  writeBits,
  type Codec,
  type Crossing,
} from "./codec.js";
import { checkList, integerArrayKinds, pointerCheck, type Signedness } from "./conversions.js";
import type { Signature } from "./native-function.js";
import { Reference, viewOf, type NativeCallable, type Owner } from "./reference.js";

/** The widths of integer that are numbers in JavaScript. */
// prettier-ignore
type Narrow =
  | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 10 | 11 | 12 | 13 | 14 | 15 | 16
  | 17 | 18 | 19 | 20 | 21 | 22 | 23 | 24 | 25 | 26 | 27 | 28 | 29 | 30 | 31 | 32;

type ArraysFor<T> =
  T extends FloatType<"double">
    ? Float64Array
    : T extends FloatType<"float">
      ? Float32Array
      : T extends IntType<1 | 8>
        ? Int8Array | Uint8Array | Uint8ClampedArray
        : T extends IntType<16>
          ? Int16Array | Uint16Array
          : T extends IntType<32>
            ? Int32Array | Uint32Array
            : T extends IntType<64>
              ? BigInt64Array | BigUint64Array
              : T extends ArrayType<infer Element> | VectorType<infer Element>
                ? ArraysFor<Element>
                : ArrayBufferView;

/** The TypeScript type that JavaScript gets for a value of the IR type `T`, such as `bigint` for `i64`. */
export type FromNative<T> =
  T extends IntType<infer Bits>
    ? number extends Bits
      ? unknown
      : Bits extends 1
        ? boolean
        : Bits extends Narrow
          ? number
          : bigint
    : T extends FloatType
      ? number
      : T extends PointerType<"string">
        ? string | null
        : T extends PointerType
          ? Reference | null
          : T extends ArrayType<infer Element> | VectorType<infer Element>
            ? FromNative<Element>[]
            : T extends StructType<infer Fields>
              ? { -readonly [K in keyof Fields]: FromNative<Fields[K]> }
              : T extends KeywordType<"void">
                ? void
                : unknown;

/**
 * The TypeScript type that JavaScript may give for a value of the IR type `T`, such as `bigint | number` for
 * `i64`.
 */
export type ToNative<T> =
  T extends IntType<infer Bits>
    ? number extends Bits
      ? unknown
      : Bits extends 1
        ? boolean
        : Bits extends Narrow
          ? number
          : bigint | number
    : T extends FloatType
      ? number
      : T extends PointerType<"string">
        ? string | null
        : T extends PointerType<infer Pointee>
          ? | ArraysFor<Pointee>
            | (ArrayBufferView extends ArraysFor<Pointee> ? NativeCallable : never)
            | Reference
            | null
          : T extends ArrayType<infer Element> | VectorType<infer Element>
            ? ArrayLike<ToNative<Element>> | Reference
            : T extends StructType<infer Fields>
              ? { readonly [K in keyof Fields]: ToNative<Fields[K]> } | Reference
              : unknown;

/** The typed arrays that hold values of `type`; undefined if any may. */
export function arrayKindsFor(type: Type | undefined): string[] | undefined {
  if (type === f64 || type === f32) return [type === f64 ? "Float64Array" : "Float32Array"];
  if (type instanceof ArrayType || type instanceof VectorType) return arrayKindsFor(type.subtypes[0]);
  const kinds = type instanceof IntType ? integerArrayKinds(Math.max(type.bits as number, 8), "either") : [];
  return kinds.length > 0 ? kinds : undefined;
}

/** A vector whose lanes are not whole bytes has no padding between them. */
export function packedVector(
  length: number,
  lane: Codec,
  laneBits: number,
  layout: Pick<Codec, "size" | "align">,
): Codec {
  const stored = Math.ceil((length * laneBits) / 8);
  const scratch = new DataView(new ArrayBuffer(lane.size));
  const shiftOf = (index: number): bigint => BigInt(index * laneBits);
  return {
    ...layout,
    read(view, at) {
      const bits = readBits(view, at, stored);
      return Array.from({ length }, (_, index) => {
        writeBits(scratch, 0, lane.size, BigInt.asUintN(laneBits, bits >> shiftOf(index)));
        return lane.read(scratch, 0);
      });
    },
    write(view, at, value, where, keep) {
      const lanes = Array.from(checkList(value, length, where), (each, index) => {
        lane.write(scratch, 0, each, `element ${index} of ${where}`, keep);
        return BigInt.asUintN(laneBits, readBits(scratch, 0, lane.size)) << shiftOf(index);
      });
      writeBits(
        view,
        at,
        stored,
        lanes.reduce((a, b) => a | b),
      );
    },
  };
}

/** Lets a reference to the bytes stand for an aggregate. */
function orReference(codec: Codec): Codec {
  return {
    ...codec,
    write(view, at, value, where, keep) {
      if (!(value instanceof Reference)) return codec.write(view, at, value, where, keep);
      bytesIn(view, at, codec.size).set(viewOf(value, Uint8Array, codec.size));
    },
  };
}

/** How values of an IR type cross. References that come back keep `holder` alive. */
export function crossingOf(
  type: Type,
  dataLayout: DataLayout,
  holder?: Owner,
  signedness: Signedness = "either",
): Crossing {
  if (type === voidType) return voidCrossing;
  if (type === i1) return booleanCrossing;
  const layout = { size: dataLayout.sizeOf(type), align: dataLayout.alignOf(type) };
  if (type instanceof IntType) return integerCrossing(type.bits as number, signedness, layout);
  if (type instanceof FloatType) return floatCrossing(type as FloatType, layout);
  if (type instanceof PointerType) {
    const { pointee } = type as PointerType;
    if (pointee === "string") return stringCrossing;
    // The memory may be the library's or the heap's, so disposal says nothing about it.
    const owner = holder && { isDisposed: false, holder, noteView: (buffer: ArrayBuffer) => holder.noteView?.(buffer) };
    return pointerCrossing(pointerCheck(arrayKindsFor(pointee)), (address) => new Reference({ address, owner }));
  }
  const parts = type.subtypes.map((each) => crossingOf(each, dataLayout, holder));
  if (type instanceof StructType) {
    const offsets = parts.map((_, index) => dataLayout.offsetOf(type, index));
    return orReference(
      listCodec(
        parts.length,
        (index) => parts[index],
        (index) => offsets[index],
        layout,
      ),
    );
  }
  const [element] = parts;
  const laneBits = dataLayout.bitsOf(type.subtypes[0]);
  if (type instanceof VectorType && laneBits !== element.size * 8)
    return orReference(packedVector(type.length, element, laneBits, layout));
  return orReference(
    listCodec(
      (type as ArrayType).length,
      () => element,
      (index) => index * element.size,
      layout,
    ),
  );
}

export function toSignature(shape: FunctionShape, dataLayout: DataLayout, holder?: Owner): Signature {
  const crossing = (type: Type): Crossing => crossingOf(type, dataLayout, holder);
  return { ...shape, params: shape.params.map(crossing), result: crossing(shape.result) };
}
