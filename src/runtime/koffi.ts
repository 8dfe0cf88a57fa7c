// The one place that touches koffi. It gets only scalars and pointers, which it passes right on every platform.
import { createRequire } from "node:module";
import type * as Koffi from "koffi";

/** How one value travels through koffi. */
export type Wire = "void" | "int32" | "uint32" | "int64" | "uint64" | "float" | "double" | "void *" | "str";

export interface RawFunction {
  (...args: unknown[]): unknown;
  async(...args: [...unknown[], (error: unknown, result: unknown) => void]): void;
}

let loaded: typeof Koffi | undefined;

export function koffi(): typeof Koffi {
  if (loaded) return loaded;
  loaded = createRequire(import.meta.url)("koffi") as typeof Koffi;
  try {
    // C programs expect a stack of 8 MiB, and koffi gives an asynchronous call 128 KiB.
    loaded.config({ ...loaded.config(), sync_stack_size: 8 * 2 ** 20, async_stack_size: 8 * 2 ** 20 });
  } catch {
    // The program has used koffi already, and its settings stand.
  }
  return loaded;
}

// koffi never frees a type, so each is made once.
const prototypes = new Map<string, Koffi.TypeObject>();

function prototypeOf(result: Wire, params: readonly Wire[]): Koffi.TypeObject {
  const key = [result, ...params].join();
  let prototype = prototypes.get(key);
  if (!prototype) prototypes.set(key, (prototype = koffi().proto(result, [...params])));
  return prototype;
}

export function rawFunction(address: bigint, result: Wire, params: readonly Wire[]): RawFunction {
  return koffi().decode(address, prototypeOf(result, params)) as RawFunction;
}

/** A function of the C library. */
export const libc = (name: string, result: Wire, ...params: Wire[]): RawFunction =>
  rawFunction(koffi().load(null).symbol(name) as bigint, result, params);

/** A C function pointer that calls `fn`, until it is given to `koffi().unregister`. */
export function rawCallback(fn: (...args: unknown[]) => unknown, result: Wire, params: readonly Wire[]): bigint {
  return koffi().register(fn, koffi().pointer(prototypeOf(result, params)));
}

export type Handle = ReturnType<typeof Koffi.load>;

export function findSymbol(handle: Handle, name: string): bigint | undefined {
  try {
    return handle.symbol(name) as bigint;
  } catch {
    return undefined;
  }
}

let isSanitized: boolean | undefined;

/** Whether a library can be made to prefer its own dependencies. AddressSanitizer ends a process that asks for that. */
export const canBindDeeply = (): boolean =>
  !(isSanitized ??= findSymbol(koffi().load(null), "__asan_init") !== undefined);

export const readString = (address: bigint): string => koffi().decode.string(address);

/** A buffer over memory that is not ours. koffi aborts the process when asked for too long a one. */
export function bufferAt(address: bigint, length: number): ArrayBuffer {
  if (length > 2 ** 32) throw new RangeError(`a view of native memory holds at most 4 GiB; got ${length} bytes`);
  return length === 0 ? new ArrayBuffer(0) : koffi().view(address, length);
}
