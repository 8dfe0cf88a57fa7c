// With jemalloc or the like preloaded, the C library's own `malloc` and `free` are dead, and memory from one allocator
// must never reach the other. But a library that prefers its own dependencies would find the dead ones first.
import { host } from "../../toolchain/platforms.js";
import { findSymbol, koffi } from "./koffi.js";

const essential = ["malloc", "free", "calloc", "realloc"];
const others = [
  "posix_memalign",
  "aligned_alloc",
  "memalign",
  "valloc",
  "pvalloc",
  "reallocarray",
  "malloc_usable_size",
];

interface Replacement {
  dead: bigint;
  live: bigint;
}

let replacements: Map<string, Replacement> | undefined;

function findReplacements(): Map<string, Replacement> {
  const found = new Map<string, Replacement>();
  if (!host.isLinux) return found;
  const [everything, system] = [koffi().load(null), koffi().load(host.cLibraries[0])];
  for (const name of [...essential, ...others]) {
    const [live, dead] = [findSymbol(everything, name), findSymbol(system, name)];
    if (live && dead && live !== dead) found.set(name, { live, dead });
  }
  // An executable that takes a function's address has a stub for it, which only leads to the C library's.
  return essential.every((name) => found.has(name)) ? found : new Map();
}

/** The allocator's functions by name, if it is not the C library's, and otherwise none. */
export const replacedAllocator = (): Map<string, bigint> =>
  new Map([...(replacements ??= findReplacements())].map(([name, { live }]) => [name, live]));

/** `address`, unless it is a function of an allocator that has been replaced. */
export function liveAddress(name: string, address: bigint | undefined): bigint | undefined {
  if (!essential.includes(name) && !others.includes(name)) return address;
  const replacement = (replacements ??= findReplacements()).get(name);
  return replacement && replacement.dead === address ? replacement.live : address;
}
