import { DataConstant } from "./constants.js";
import { checkOptions, describe, fail } from "./errors.js";
import { arrayType, i8 } from "./standard-types.js";
import { decodeText, encodeText, isBytes } from "./text.js";
import type { ArrayType, IntType } from "./types.js";

/** An array of `i8`, written `c"..."`. */
export class ConstantBytes extends DataConstant<ArrayType<IntType<8>>> {
  /** @internal */
  constructor(
    /** The array's contents. */
    readonly bytes: Uint8Array,
  ) {
    super(arrayType(i8, bytes.length));
  }

  /** The bytes before the first NUL, read as UTF-8. */
  get text(): string {
    const end = this.bytes.indexOf(0);
    return decodeText(end < 0 ? this.bytes : this.bytes.subarray(0, end));
  }
}

/**
 * Makes a constant array of `i8` from bytes, or from a string as UTF-8. It ends in a NUL unless `nul` is false.
 *
 * @example
 * ```ts
 * import { constString } from "tsllvm";
 *
 * String(constString("hi")); // => '[3 x i8] c"hi\\00"'
 * ```
 */
export function constString(text: string | Uint8Array, options: { nul?: boolean | undefined } = {}): ConstantBytes {
  checkOptions("constString", options, ["nul"]);
  if (typeof text !== "string" && !isBytes(text)) {
    fail("invalid-constant", `constString takes a string or a Uint8Array; got ${describe(text)}`);
  }
  const content = typeof text === "string" ? encodeText(text) : text;
  const bytes = new Uint8Array(content.length + (options.nul === false ? 0 : 1));
  bytes.set(content);
  return new ConstantBytes(bytes);
}
