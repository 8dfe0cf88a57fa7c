// musl looks every symbol up in Node first, which exports its own zlib, OpenSSL and libuv. A library's function of such a
// name would be swapped for Node's without a word, so there it is refused.
import { sectionType, specialSection } from "../../toolchain/elf/format.js";
import { ElfFile } from "../../toolchain/elf/read.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { host } from "../../toolchain/platforms.js";
import { findInCLibrary, findSymbol, koffi, type Handle } from "./koffi.js";

/** The mangled names of what is in `std` or `__cxxabiv1`. */
const ofCppLibrary = /^_Z(T[ISTV])?N?K?(St|S[adios]|10__cxx)/;

/** `address` is where the library's own dependencies have the symbol. */
export function checkNotShadowed(name: string, address: bigint | undefined): void {
  // Node's copies of what belongs to the C and C++ libraries are the live ones.
  if (host.prefersOwnLibraries !== "never" || address === undefined || ofCppLibrary.test(name)) return;
  const nodes = findSymbol(koffi().load(null), name);
  if (nodes === undefined || nodes === address || findInCLibrary(name) !== undefined) return;
  throw new ToolchainError(
    "missing-symbol",
    `Node has a "${name}" of its own, and on ${host.title} a library cannot be made to prefer another`,
  );
}

export function checkImportsNotShadowed(library: Uint8Array, handle: Handle): void {
  if (host.prefersOwnLibraries !== "never") return;
  for (const { name, section } of ElfFile.of(library).symbols(sectionType.dynamicSymbols))
    if (name && section === specialSection.undefined) checkNotShadowed(name, findSymbol(handle, name));
}
