import { foreignPlace } from "../../c/memory.js";
import { scalars } from "../../c/scalars.js";
import { alignUp } from "../../ir/data-layout.js";
import { decodeText } from "../../ir/text.js";
import { calls } from "../../runtime/call-state.js";
import { callCapturingErrno } from "../../runtime/errno.js";
import { bytesToRead } from "../../runtime/foreign-memory.js";
import { rawFunction, type RawFunction, type Wire } from "../../runtime/koffi.js";
import { bindFunction, type NativeFunction, type Signature } from "../../runtime/native-function.js";
import { exceptionSlots, firstExceptionCode } from "./link.js";
import { missingFunction, type LoadedShim } from "./loaded-shim.js";
import type { Clang } from "./questions.js";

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
    /** This is the exception's C++ type, such as `"std::out_of_range"`. */
    readonly type: string,
    /** This is the text that the exception's `what()` gives, or `""` if it has none. */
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
      this.raw("tsllvm_free", "void", "void *")(blob);
    }
  }

  private readonly checkErrno = (errno: number): void => {
    const slot = firstExceptionCode - errno;
    const blob =
      slot >= 0 && slot < exceptionSlots
        ? (this.raw("tsllvm_exception", "void *", "int32")(slot) as bigint | null)
        : null;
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

export function readWord(address: bigint): bigint {
  const { view, offset } = foreignPlace(scalars.uint64, address, undefined);
  return view.getBigUint64(offset, true);
}

/** @internal */
export const bytesAt = (address: bigint, length: number): Buffer => {
  const { view, offset } = foreignPlace({ size: length, align: 1 }, address, undefined);
  return bytesToRead(view, offset, length);
};

/** Bytes that are not UTF-8 become lone surrogates, which go back as the same bytes. */
export function readBlobString(blob: bigint): string {
  const bytes = bytesAt(blob + 8n, Number(readWord(blob)));
  const text = bytes.toString();
  return text.includes("\ufffd") ? decodeText(bytes) : text;
}

export function readStrings(blob: bigint): string[] {
  let at = blob + 8n;
  return Array.from({ length: Number(readWord(blob)) }, () => {
    const text = readBlobString(at);
    at += 8n + ((readWord(at) + 7n) & ~7n);
    return text;
  });
}

/** @internal A count, and room after it, padded to 8 bytes. */
export function newBlob(count: number, size: number): Buffer {
  const blob = Buffer.alloc(8 + alignUp(size, 8));
  blob.writeBigUInt64LE(BigInt(count));
  return blob;
}
