import { readFile } from "node:fs/promises";
import { elfLength } from "../../toolchain/file-ends.js";
import { host, platformOf } from "../../toolchain/platforms.js";
import { processorIdentity } from "../../toolchain/target.js";
import { readManifest, type Manifest } from "../codegen/manifest.js";
import { isHostArchitecture } from "../codegen/targets.js";
import { findInCLibrary, findSymbol, koffi } from "./koffi.js";
import { Library } from "./library.js";

/** Features that Linux and LLVM call by one name, and whose lack would end the process on an illegal instruction. */
const checkedFeatures = [
  "avx",
  "avx2",
  "fma",
  "bmi2",
  "f16c",
  "avx512f",
  "avx512vl",
  "avx512dq",
  "avx512bw",
  "sve",
  "sve2",
];

/** Where the system does not list the CPU's features, none is known to be lacking. */
function lackingHere(features: readonly string[]): string[] {
  const present = /\b(?:flags|Features)\s*: ([\w ]*)/.exec(processorIdentity())?.[1].split(" ");
  return present ? features.filter((name) => !present.includes(name)) : [];
}

export function whyNotHere({ triple, features }: Pick<Manifest, "triple" | "features">): string | undefined {
  if (!isHostArchitecture(triple)) return `it is for ${triple}, and this machine is ${process.arch}`;
  const platform = platformOf(triple);
  // An earlier release linked what it made for musl to glibc, so that may still load.
  if (platform.name !== host.name && !(platform.name === "musl" && host.name === "linux"))
    return `it is for ${platform.title} (${triple}), and this machine runs ${host.title}`;
  const needed = checkedFeatures.filter((name) => features.findLast((each) => each.slice(1) === name)?.[0] === "+");
  const lacking = needed.length > 0 ? lackingHere(needed) : [];
  return lacking.length > 0 ? `it needs a CPU with ${lacking.join(", ")}` : undefined;
}

/** The loader maps a file without checking its length, and then crashes. */
export const isCutShort = (bytes: Buffer): boolean => (elfLength(bytes) ?? 0) > bytes.length;

/** Whether Node has a symbol of its own by one of these names, which would win over the library's. */
function clashesWithNode(names: readonly string[]): boolean {
  if (names.length === 0 || host.prefersOwnLibraries === "always") return false;
  const everything = koffi().load(null);
  return names.some((name) => findSymbol(everything, name) && !findInCLibrary(name));
}

export async function openSavedLibrary(path: string): Promise<{ library: Library; manifest: Manifest }> {
  const bytes = await readFile(path);
  if (isCutShort(bytes)) throw new Error(`cannot load ${path}: it is cut short`);
  const manifest = readManifest(bytes, path);
  const reason = whyNotHere(manifest);
  if (reason) throw new Error(`cannot load ${path}: ${reason}`);
  try {
    return { library: new Library(bytes, "the engine", clashesWithNode(manifest.imports)), manifest };
  } catch (error) {
    throw new Error(`cannot load ${path}: ${(error as Error).message}`, { cause: error });
  }
}
