import type { Function } from "../ir/function.js";
import type { ArrayType, FloatType, IntType, PointerType, Type, VectorType } from "../ir/types.js";
import type { FromNative } from "../runtime/ir-values.js";
import type { TypedArray } from "../runtime/reference.js";

type ArrayOf<T> =
  T extends FloatType<"double">
    ? Float64Array
    : T extends FloatType<"float">
      ? Float32Array
      : T extends IntType<1 | 8>
        ? Int8Array | Uint8Array
        : T extends IntType<16>
          ? Int16Array
          : T extends IntType<32>
            ? Int32Array
            : T extends IntType<64>
              ? BigInt64Array
              : T extends ArrayType<infer Element> | VectorType<infer Element>
                ? ArrayOf<Element>
                : TypedArray;

type Drawn<T> =
  T extends PointerType<infer Pointee> ? (Pointee extends "string" ? string : ArrayOf<Pointee>) : FromNative<T>;

/** What a reference is given for IR parameters. Where tsc does not know those, the reference may declare any. */
type DrawnArguments<Params extends readonly Type[]> = number extends Params["length"]
  ? never[]
  : { -readonly [K in keyof Params]: Drawn<Params[K]> };

/** What the reference of a function is given. Of the two forms that `vectorize` gives, it is the first, for scalars. */
export type ReferenceArguments<Fn> =
  Fn extends Function<Type, infer Params>
    ? DrawnArguments<Params>
    : Fn extends { (...args: infer Args): unknown; (...args: never): unknown }
      ? Args
      : never;

/** What `args` gives for a function. What `vectorize` gives takes an array for any scalar. */
export type GivenArguments<Fn> = Fn extends { (...args: infer First): unknown; (...args: infer Last): unknown }
  ? [Last] extends [First]
    ? First
    : unknown[]
  : ReferenceArguments<Fn>;
