// The functions that make types, and the types that have names.
import { checkOptions, describe, fail } from "./errors.js";
import { limits } from "./limits.js";
import { checkName } from "./text.js";
import {
  ArrayType,
  FloatType,
  FunctionType,
  IntType,
  KeywordType,
  PointerType,
  StructType,
  TargetType,
  VectorType,
  checkCount,
  checkElement,
  checkType,
  type Type,
} from "./types.js";

const intTypes = new Map<number, IntType>();

/**
 * Gives the integer type of any width.
 *
 * @example
 * ```ts
 * import { intType } from "tsllvm";
 *
 * String(intType(24)); // => "i24"
 * ```
 */
export function intType<Bits extends number>(bits: Bits): IntType<Bits> {
  let type = intTypes.get(bits);
  if (!type) {
    if (bits > limits.integerWidth) fail("limit-exceeded", `i${bits} is wider than ${limits.integerWidth} bits`);
    type = new IntType(checkCount("an integer's width", bits, 1, limits.integerWidth));
    intTypes.set(bits, type);
  }
  return type as IntType<Bits>;
}

/** Options of {@link pointerType} and {@link pointerTo}. */
export interface PointerOptions {
  /** The kind of memory that the pointer points into. It defaults to 0, which is ordinary memory. */
  addressSpace?: number | undefined;
}

function addressSpaceOf(options: PointerOptions): number {
  checkOptions("a pointer type", options, ["addressSpace"]);
  return checkCount("an address space", options.addressSpace ?? 0, 0, 2 ** 24 - 1);
}

/**
 * Makes a pointer type in any address space. For ordinary memory, {@link ptr} will do.
 *
 * @example
 * ```ts
 * import { pointerType } from "tsllvm";
 *
 * String(pointerType({ addressSpace: 3 })); // => "ptr addrspace(3)"
 * ```
 */
export function pointerType(options: PointerOptions = {}): PointerType<undefined> {
  return new PointerType(undefined, addressSpaceOf(options));
}

/**
 * Makes a pointer type that notes what it points to. LLVM sees a plain `ptr`, but tsc and the engine check arguments by
 * the note, so that a `pointerTo(f64)` takes a `Float64Array` and refuses an `Int32Array`.
 *
 * @example
 * ```ts
 * import { f64, pointerTo } from "tsllvm";
 *
 * String(pointerTo(f64)); // => "ptr"
 * pointerTo(f64).pointee; // => f64
 * ```
 */
export function pointerTo<Pointee extends Type>(pointee: Pointee, options: PointerOptions = {}): PointerType<Pointee> {
  return new PointerType(checkType("a pointee", pointee), addressSpaceOf(options));
}

/**
 * Makes the type of an array of fixed length. A length past 2^53 must be a bigint.
 *
 * @example
 * ```ts
 * import { arrayType, i8 } from "tsllvm";
 *
 * String(arrayType(i8, 16)); // => "[16 x i8]"
 * ```
 */
export function arrayType<Element extends Type>(element: Element, length: number | bigint): ArrayType<Element> {
  if (typeof length !== "bigint") checkCount("an array's length", length, 0, Number.MAX_SAFE_INTEGER);
  else if (BigInt.asUintN(64, length) !== length)
    fail("invalid-type", `an array's length must be from 0 to 2^64 - 1; got ${length}`);
  return new ArrayType(checkElement("an array element", element), BigInt(length));
}

/**
 * Makes the type of a vector of integers, floats or pointers.
 *
 * @example
 * ```ts
 * import { f32, vectorType } from "tsllvm";
 *
 * String(vectorType(f32, 4)); // => "<4 x float>"
 * String(vectorType(f32, 4, { scalable: true })); // => "<vscale x 4 x float>"
 * ```
 */
export function vectorType<Element extends Type>(
  element: Element,
  length: number,
  options: { scalable?: boolean | undefined } = {},
): VectorType<Element> {
  checkOptions("vectorType", options, ["scalable"]);
  if (![IntType, FloatType, PointerType, TargetType].some((kind) => checkType("an element", element) instanceof kind)) {
    fail("invalid-type", `a vector holds integers, floats or pointers, not ${element}`);
  }
  return new VectorType(element, checkCount("a vector's length", length, 1, 2 ** 32 - 1), options.scalable ?? false);
}

/**
 * Makes a struct type. With a `name` it is distinct from all others, and with `packed` it has no padding.
 *
 * @example
 * ```ts
 * import { f64, i32, structType } from "tsllvm";
 *
 * String(structType([i32, f64])); // => "{ i32, double }"
 * String(structType([f64, f64], { name: "Point" })); // => "%Point"
 * ```
 */
export function structType<const Fields extends readonly Type[]>(
  fields: Fields,
  options: { name?: string | undefined; packed?: boolean | undefined } = {},
): StructType<Fields> {
  checkOptions("structType", options, ["name", "packed"]);
  if (!Array.isArray(fields)) fail("invalid-type", `structType takes an array of types; got ${describe(fields)}`);
  for (const field of fields as Fields) checkElement("a struct field", field);
  const name = options.name === undefined ? undefined : checkName(options.name);
  return new StructType<Fields>(name).adoptBody(fields, options.packed ?? false);
}

/**
 * Makes a named struct type whose fields are unknown until {@link StructType.setBody} gives them.
 *
 * @example
 * ```ts
 * import { i32, opaqueStructType, pointerTo } from "tsllvm";
 *
 * const node = opaqueStructType("Node");
 * node.setBody([i32, pointerTo(node)]);
 * node.fields.map(String); // => ["i32", "ptr"]
 * ```
 */
export function opaqueStructType(name: string): StructType {
  return new StructType(checkName(name));
}

/**
 * Makes a function's signature, which a call through a pointer and inline assembly need.
 *
 * @example
 * ```ts
 * import { functionType, i32, ptr } from "tsllvm";
 *
 * String(functionType(i32, [ptr], { variadic: true })); // => "i32 (ptr, ...)"
 * ```
 */
export function functionType<Result extends Type, const Params extends readonly Type[]>(
  returnType: Result,
  params: Params,
  options: { variadic: true },
): FunctionType<Result, readonly [...Params, ...Type[]]>;
export function functionType<Result extends Type, const Params extends readonly Type[]>(
  returnType: Result,
  params: Params,
  options?: { variadic?: boolean | undefined },
): FunctionType<Result, Params>;
export function functionType(
  returnType: Type,
  params: readonly Type[],
  options: { variadic?: boolean | undefined } = {},
): FunctionType {
  checkOptions("functionType", options, ["variadic"]);
  const result: Type = checkType("a return type", returnType);
  if (result instanceof FunctionType || result === labelType || result === metadataType) {
    fail("invalid-type", `a function cannot return ${result}`);
  }
  if (!Array.isArray(params)) fail("invalid-type", `parameter types must be an array; got ${describe(params)}`);
  for (const param of params as readonly Type[]) {
    if (checkType("a parameter's type", param) === voidType || param instanceof FunctionType) {
      fail("invalid-type", `a parameter cannot have type ${param}`);
    }
  }
  return new FunctionType(returnType, [...(params as readonly Type[])], options.variadic ?? false);
}

/**
 * Makes a type that only one target understands.
 *
 * @example
 * ```ts
 * import { f32, targetType } from "tsllvm";
 *
 * String(targetType("spirv.Image", [f32], [1])); // => 'target("spirv.Image", float, 1)'
 * ```
 */
export function targetType(name: string, types: readonly Type[] = [], integers: readonly number[] = []): TargetType {
  return new TargetType(
    checkName(name),
    types.map((type) => checkType("a type parameter", type)),
    integers.map((value) => checkCount("an integer parameter", value, 0, 2 ** 32 - 1)),
  );
}

/** The return type of a function that returns nothing. */
export const voidType = new KeywordType("void");
/** The type of blocks. */
export const labelType = new KeywordType("label");
/** The type of metadata passed to an intrinsic. */
export const metadataType = new KeywordType("metadata");
/** The type of tokens, which tie some instructions together and cannot be stored. `tokenType.zero()` is `none`. */
export const tokenType = new KeywordType("token");
/** An AMX tile register. */
export const x86Amx = new KeywordType("x86_amx");
/** An MMX register, which is `<1 x i64>` from LLVM 20 on. */
export const x86Mmx = new KeywordType("x86_mmx");

/** A boolean. */
export const i1 = intType(1);
/** An 8-bit integer. */
export const i8 = intType(8);
/** A 16-bit integer. */
export const i16 = intType(16);
/** A 32-bit integer. */
export const i32 = intType(32);
/** A 64-bit integer. */
export const i64 = intType(64);
/** A 128-bit integer. */
export const i128 = intType(128);

/** IEEE half precision, `half`. */
export const f16 = new FloatType("half", 16);
/** The top half of a float, `bfloat`. */
export const bf16 = new FloatType("bfloat", 16);
/** IEEE single precision, `float`. */
export const f32 = new FloatType("float", 32);
/** IEEE double precision, `double`. */
export const f64 = new FloatType("double", 64);
/** The x87's extended precision, `x86_fp80`. */
export const f80 = new FloatType("x86_fp80", 80);
/** IEEE quadruple precision, `fp128`. */
export const f128 = new FloatType("fp128", 128);
/** PowerPC's pair of doubles, `ppc_fp128`. */
export const ppcF128 = new FloatType("ppc_fp128", 128);

/** A pointer in address space 0. */
export const ptr = pointerType();
/**
 * A pointer to a C string, which is UTF-8 that ends in a NUL. LLVM sees a plain `ptr`, and the engine converts it to
 * and from a JavaScript string.
 */
export const stringPtr = new PointerType("string", 0);
