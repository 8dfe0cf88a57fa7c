import { calls } from "../../runtime/call-state.js";
import { callCapturingErrno } from "../../runtime/errno.js";
import { rawFunction, type RawFunction, type Wire } from "../../runtime/koffi.js";
import { bindFunction, type NativeFunction, type Signature } from "../../runtime/native-function.js";
import { readStrings } from "./blobs.js";
import { missingFunction, type LoadedShim } from "./loaded-shim.js";
import type { Clang } from "./questions.js";
import { exceptionSlotOf, supportFunctions } from "./shim-protocol.js";

/**
 * A call of C++ throws this error when a C++ exception leaves the function.
 *
 * @example
 * ```ts
 * import { CppError, importHeader } from "tsllvm";
 *
 * const text = `#include <stdexcept>
 * inline void fail() { throw std::out_of_range("too far"); }`;
 * const { fail } = await importHeader({ text }, { language: "c++" });
 * const error = await fail.async().catch((thrown: unknown) => thrown);
 * error instanceof CppError && [error.type, error.what]; // => ["std::out_of_range", "too far"]
 * ```
 */
export class CppError extends Error {
  /** The name is always `"CppError"`. */
  override name = "CppError";

  /** @internal */
  constructor(
    /** The exception's C++ type, such as `"std::out_of_range"`. */
    readonly type: string,
    /** The text that the exception's `what()` gives, or `""` if it has none. */
    readonly what: string,
  ) {
    super(what ? `${type}: ${what}` : type);
  }
}

/** Calls the entries of a C++ shim. */
export class ShimCalls {
  private readonly simple = new Map<string, RawFunction>();

  constructor(private readonly shim: LoadedShim) {}

  get clang(): Clang | undefined {
    return this.shim.clang;
  }

  get hasTypedEnums(): boolean {
    return this.shim.settings.typedEnums === true;
  }

  /** A symbol of the libraries. */
  symbol(name: string): bigint {
    return this.shim.symbols.address(name);
  }

  /** What calls `void *entry(void *)` with this address. Nothing is left to compile by then, as a finaliser needs. */
  later(entry: string, address: bigint): () => void {
    if (!this.simple.has(entry) && this.has(entry)) this.raw(entry, "void *", "void *");
    return () => void this.onPointer(entry, address);
  }

  has(entry: string): boolean {
    return this.shim.lacks(entry) === undefined;
  }

  private raw(entry: string, result: Wire, param: Wire): RawFunction {
    let raw = this.simple.get(entry);
    if (raw) return raw;
    const lacking = this.shim.lacks(entry);
    if (lacking) throw this.shim.symbols.missing(lacking);
    this.simple.set(entry, (raw = rawFunction(this.shim.address(entry), result, [param])));
    return raw;
  }

  /** Calls `void *entry(void *)`. It may be a finaliser's doing, so it leaves `errno` as the user's last call did. */
  onPointer(entry: string, address: bigint): bigint | null {
    const [saved, raw] = [calls.errno, this.raw(entry, "void *", "void *")];
    try {
      const result = callCapturingErrno(() => raw(address)) as bigint | null;
      this.checkErrno(calls.errno);
      return result;
    } finally {
      calls.errno = saved;
    }
  }

  /** Reads a blob that the shim allocated, and frees it. */
  take<Value>(blob: bigint, read: (blob: bigint) => Value): Value {
    try {
      return read(blob);
    } finally {
      this.raw(supportFunctions.free, "void", "void *")(blob);
    }
  }

  private readonly checkErrno = (errno: number): void => {
    const slot = exceptionSlotOf(errno);
    if (slot === undefined) return;
    const blob = this.raw(supportFunctions.exception, "void *", "int32")(slot) as bigint | null;
    if (blob) throw new CppError(...(this.take(blob, readStrings) as [string, string]));
  };

  bind(entry: string, signature: Omit<Signature, "usesFrame">): NativeFunction {
    const { symbols } = this.shim;
    const lacking = this.shim.lacks(entry);
    if (lacking) return missingFunction(() => symbols.missing(lacking, signature.name));
    return bindFunction(
      { ...signature, usesFrame: false, capturesErrno: true, onNegativeErrno: this.checkErrno },
      this.shim.address(entry),
      symbols,
    );
  }
}
