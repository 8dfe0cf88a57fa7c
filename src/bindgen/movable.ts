// Links a folder of bindings so that the libraries inside it are found wherever it is moved.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, relative, sep } from "node:path";
import { hash } from "../../toolchain/cache.js";
import { libraryStamps } from "../../toolchain/link.js";
import { host } from "../../toolchain/platforms.js";
import { searchPathLength, searchPathMark } from "./runtime/own-libraries.js";

export interface Linking {
  /** Those that are linked as any library is. */
  libraries: readonly string[];
  /** For the others. */
  linkerArguments: readonly string[];
  /** Where those are, as URLs that are relative to the folder. */
  folders: string[] | undefined;
}

export function linkingFor(libraries: readonly string[], outDir: string | undefined): Linking {
  const folderOf = (library: string): string =>
    relative(realpathSync(outDir as string), realpathSync(dirname(library)));
  const isOwn = (library: string): boolean =>
    library.includes("/") &&
    !library.endsWith(".a") &&
    existsSync(library) &&
    !isAbsolute(folderOf(library)) &&
    folderOf(library).split(sep)[0] !== "..";
  const own = outDir && existsSync(outDir) && host.objectFormat === "elf" ? libraries.filter(isOwn) : [];
  if (own.length === 0) return { libraries, linkerArguments: [], folders: undefined };
  // The hash is there so that a cached link is not used once a library has changed.
  const blank = `${(searchPathMark + hash(libraryStamps(own)).toString("hex")).padEnd(searchPathLength, "-")}/`;
  const asUrl = (folder: string): string => `./${folder.split(sep).map(encodeURIComponent).join("/")}`;
  return {
    libraries: libraries.filter((library) => !own.includes(library)),
    linkerArguments: [
      // By name, or a library with no soname would be needed by its path. The old kind of search path serves what they need too.
      ...own.flatMap((library) => [`-L${realpathSync(dirname(library))}`, `-l:${basename(library)}`]),
      `-Wl,--disable-new-dtags,-rpath,${blank}`,
    ],
    folders: [...new Set(own.map(folderOf))].map(asUrl),
  };
}
