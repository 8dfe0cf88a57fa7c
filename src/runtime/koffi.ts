// The one place that touches koffi. It gets only scalars and pointers, which it passes right on every platform.
import { createRequire } from "node:module";
import type * as Koffi from "koffi";
import { host } from "../../toolchain/platforms.js";

/** How one value travels through koffi. */
export type Wire = "void" | "int32" | "uint32" | "int64" | "uint64" | "float" | "double" | "void *" | "str";

export interface RawFunction {
  (...args: unknown[]): unknown;
  async(...args: [...unknown[], (error: unknown, result: unknown) => void]): void;
}

let loaded: typeof Koffi | undefined;

/** C programs expect a stack of 8 MiB, and koffi gives an asynchronous call 128 KiB. */
const stackSize = 8 * 2 ** 20;

function hasLargeStacks(instance: typeof Koffi): boolean {
  try {
    instance.config({ ...instance.config(), sync_stack_size: stackSize, async_stack_size: stackSize });
  } catch {
    // It has been used already, and its settings stand.
  }
  const { sync_stack_size: sync = 0, async_stack_size: async = 0 } = instance.config();
  return Math.min(sync, async) >= stackSize;
}

/** Opening the addon again gives an instance with settings of its own. */
function ownInstance(version: string, cache: NodeJS.Require["cache"]): typeof Koffi | undefined {
  const path = Object.keys(cache).find(
    (each) => each.endsWith("koffi.node") && cache[each]?.exports.version === version,
  );
  if (!path) return undefined;
  const addon = { exports: {} as typeof Koffi };
  process.dlopen(addon, path);
  return hasLargeStacks(addon.exports) ? addon.exports : undefined;
}

/** @internal An instance whose calls have room for the stacks that compiled code expects, if there can be one. */
export const withLargeStacks = (shared: typeof Koffi, { cache }: NodeJS.Require): typeof Koffi | undefined =>
  hasLargeStacks(shared) ? shared : ownInstance(shared.version, cache);

export function koffi(): typeof Koffi {
  if (loaded) return loaded;
  const shared = createRequire(import.meta.url)("koffi") as typeof Koffi;
  loaded = withLargeStacks(shared, createRequire(import.meta.url));
  if (!loaded)
    process.emitWarning("koffi was used before tsllvm, so native calls have small stacks. Use tsllvm first.");
  return (loaded ??= shared);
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

let cLibraries: Handle[] | undefined;

/** A symbol of the C and math libraries themselves, whatever else the process has by that name. */
export const findInCLibrary = (name: string): bigint | undefined =>
  findInAny((cLibraries ??= host.cLibraries.map((each) => koffi().load(each))), name);

/** A function of the C library. */
export function libc(name: string, result: Wire, ...params: Wire[]): RawFunction {
  const address = host.isPosix ? findSymbol(koffi().load(null), name) : findInCLibrary(name);
  if (address === undefined) throw new Error(`this needs ${name}, which the C library of ${host.title} does not have`);
  return rawFunction(address, result, params);
}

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

export const findInAny = (handles: readonly Handle[], name: string): bigint | undefined =>
  handles.reduce<bigint | undefined>((found, handle) => found ?? findSymbol(handle, name), undefined);

let isSanitized: boolean | undefined;

/** Whether a library can be made to prefer its own dependencies. AddressSanitizer ends a process that asks for that. */
export const canBindDeeply = (): boolean =>
  !(isSanitized ??= findSymbol(koffi().load(null), "__asan_init") !== undefined);

export const readString = (address: bigint): string => koffi().decode.string(address);

let hasViews: boolean | undefined;

/** Electron allows no buffer over memory from outside V8. */
export function allowsViews(): boolean {
  if (hasViews !== undefined) return hasViews;
  try {
    koffi().view(koffi().address(new ArrayBuffer(8)), 8);
    return (hasViews = true);
  } catch {
    return (hasViews = false);
  }
}

export const noViews = (): Error =>
  new Error("this needs a typed array over native memory, which this runtime does not allow");

/** A buffer over memory that is not ours. koffi aborts the process when asked for too long a one. */
export function bufferAt(address: bigint, length: number): ArrayBuffer {
  if (length > 2 ** 32) throw new RangeError(`a view of native memory holds at most 4 GiB; got ${length} bytes`);
  if (!allowsViews()) throw noViews();
  return length === 0 ? new ArrayBuffer(0) : koffi().view(address, length);
}
