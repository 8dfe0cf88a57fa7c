// A library that prefers its own dependencies to Node's exports would also prefer libc's `environ` and libstdc++'s
// `std::cout`. But those are dead: the live ones were moved into Node's executable when it started. So such a library
// defines these names itself, as markers that are changed to the live addresses just before it is loaded.
import { specialSection } from "../../toolchain/elf/format.js";
import { absoluteSymbolArguments } from "../../toolchain/link.js";
import { host } from "../../toolchain/platforms.js";
import type { Module } from "../ir/module.js";
import { findSymbol, koffi } from "./koffi.js";
import { replaceMarker } from "./markers.js";

export const movedVariables = [
  "environ",
  "__environ",
  "timezone",
  "__timezone",
  "tzname",
  "__tzname",
  "_ZSt4cout",
  "_ZSt4cerr",
  "_ZSt4clog",
];

const markerOf = (index: number): bigint => 0x7d5e_11f3_a9c4_2600n + BigInt(index);

/** The markers, for all names but those that `module` defines. */
export function hostVariableMarkers(module: Module): Map<string, bigint> {
  if (host.prefersOwnLibraries !== "on request") return new Map();
  const markers = movedVariables.map((name, index) => [name, markerOf(index)] as const);
  return new Map(markers.filter(([name]) => module.getValue(name)?.isDeclaration !== false));
}

/** The linker's arguments that define them. */
export const hostVariableArguments = (module: Module): string[] => absoluteSymbolArguments(hostVariableMarkers(module));

let liveAddresses: bigint[] | undefined;

function findLiveAddresses(): bigint[] {
  const everything = koffi().load(null);
  return movedVariables.map((name) => findSymbol(everything, name) ?? 0n);
}

export function withLiveAddresses(library: Uint8Array): Uint8Array {
  if (host.prefersOwnLibraries !== "on request") return library;
  const bytes = Buffer.from(library);
  (liveAddresses ??= findLiveAddresses()).forEach((address, index) => {
    for (const at of replaceMarker(bytes, markerOf(index), address)) {
      // In a table of symbols, the two bytes before a value say which section it is in.
      const sectionAt = at - 2;
      // Where Node has no such variable, the symbol's section changes from absolute to none, so the loader passes over it.
      if (address === 0n && bytes.readUInt16LE(sectionAt) === specialSection.absolute)
        bytes.writeUInt16LE(specialSection.undefined, sectionAt);
    }
  });
  return bytes;
}
