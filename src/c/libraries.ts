import { cached } from "../../toolchain/cache.js";
import { findLlvm } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { dependOnAll, libraryStamps, linkLoadable, sharedLibraryArguments } from "../../toolchain/link.js";
import { host } from "../../toolchain/platforms.js";
import type { RunLimits } from "../../toolchain/process.js";
import { badArgument } from "../ir/errors.js";
import { Module } from "../ir/module.js";
import { liveAddress } from "../runtime/allocator.js";
import { hostVariableArguments, movedVariables } from "../runtime/host-variables.js";
import { findInCLibrary, findSymbol, koffi } from "../runtime/koffi.js";
import { Library } from "../runtime/library.js";
import type { CodeOwner } from "../runtime/native-function.js";

/** The libraries that routines are looked up in, and after them libm and libc. */
export class SymbolSource implements CodeOwner {
  readonly isDisposed = false;
  readonly description = "the library";

  constructor(
    private readonly library: Library | undefined,
    private readonly names: readonly string[],
  ) {}

  find(name: string): bigint | undefined {
    if (name.includes("\0")) return undefined;
    if (this.library) return this.library.find(name);
    if (host.isPosix && movedVariables.includes(name)) return findSymbol(koffi().load(null), name);
    return liveAddress(name, findInCLibrary(name));
  }

  missing(name: string, neededBy = name): Error {
    return new ToolchainError(
      "missing-symbol",
      `nothing provides "${name}"${neededBy === name ? "" : `, which ${neededBy} needs`}. Looked in ${[...this.names, "libm", "libc"].join(", ")}`,
    );
  }

  address(name: string): bigint {
    const address = this.find(name);
    if (address === undefined) throw this.missing(name);
    return address;
  }
}

/**
 * An empty library that depends on `libraries`. The linker alone knows what a name means, since `libfoo.so` may be a
 * script, and a look-up in the result goes through them all in order.
 */
export async function linkLoader(
  libraries: readonly string[],
  limits: RunLimits,
  linkerArguments: readonly string[] = [],
): Promise<Uint8Array> {
  const llvm = await findLlvm(limits);
  const args = [...sharedLibraryArguments, ...dependOnAll, ...linkerArguments, ...hostVariableArguments(new Module())];
  const archive = libraries.find((library) => String(library).endsWith(".a"));
  if (archive) throw badArgument(new TypeError(`${archive} is a static library, and only a shared one can be loaded`));
  return cached(["loader", llvm.stamp, ...args, ...libraryStamps(libraries)], () =>
    linkLoadable(llvm, undefined, args, { ...limits, libraries }),
  );
}

/** Libraries are never unloaded, because pointers into them may be anywhere. */
const opened = new Map<string, SymbolSource>();

export async function openLibraries(libraries: readonly string[], limits: RunLimits): Promise<SymbolSource> {
  const key = JSON.stringify(libraryStamps(libraries));
  if (!opened.has(key)) {
    const library =
      libraries.length > 0 ? new Library(await linkLoader(libraries, limits), "the library", true) : undefined;
    opened.set(key, new SymbolSource(library, libraries));
  }
  return opened.get(key) as SymbolSource;
}
