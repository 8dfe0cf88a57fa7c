// Which of the files that were read belong to the library that was asked for, and not to those that it depends on.
import { basename, dirname, extname, relative, sep } from "node:path";
import { mainFileName } from "./input.js";

export interface Inclusion {
  from: string;
  file: string;
  /** As it was written, with its quotes or brackets. */
  written(): string;
}

const isSystem = (file: string): boolean => /^\/usr\/(local\/)?(include|lib(64)?)\b/.test(file);
const isSharedFolder = (folder: string): boolean => /\/include(\/c\+\+\/[\d.v]+)?$/.test(folder);

/** Where a header would be if it did not depend on the architecture, as a library's config header does. */
const portablePath = (file: string): string =>
  file.replace(/\/\w+-linux-\w+(?=\/)/g, "").replace(/\/lib(?:64)?\/([^/]+)\/include\//, "/include/$1/");

/** glibc keeps much of each header in bits/, and takes many constants from the kernel's headers. */
function isPartOfLibc(main: string, from: string, file: string): boolean {
  const isBasic = /\/((posix_|pthread)?types.*|libc-header-start|floatn.*|wordsize|bitsperlong|stddef)\.h$/.test(file);
  if (file.includes("/c++/") || (isBasic && !file.includes("/bits/types"))) return false;
  if (file.includes("/bits/"))
    return !file.endsWith("/types.h") && (basename(from) === basename(main) || from.includes("/bits/"));
  return /\/(bits|sys|asm|asm-generic)\//.test(from) || basename(from) === basename(file);
}

/** Whether `file`, which one of the headers of `main`'s library includes, is the library's too. */
function isOwn(main: string, { file, from, written }: Inclusion): boolean {
  if (/\/lib(64)?\/(clang|gcc)\//.test(file)) return false;
  if (!isSystem(file) || /include(\s*"|_next)/.test(written())) return true;
  if (file.includes("/bits/")) return isPartOfLibc(main, from, file);
  if (/\/include\/(linux|asm|asm-generic)\//.test(portablePath(file)) && isPartOfLibc(main, from, file)) return true;
  const folder = dirname(portablePath(main));
  if (!isSharedFolder(folder) && basename(folder) !== "sys") return portablePath(file).startsWith(folder + sep);
  const stem = basename(main, extname(main));
  return new RegExp(`^${stem.replace(/\W/g, "\\$&")}([-_./]|conf|lib)`).test(relative(folder, portablePath(file)));
}

/**
 * The files of the libraries that the text stands for. A file that `onlyIncludes` stands for each file that it includes,
 * unless it is an installed library's umbrella over headers of its own.
 */
export function ownFiles(inclusions: readonly Inclusion[], onlyIncludes: (file: string) => boolean): string[] {
  const byFile = new Map<string, Inclusion[]>();
  for (const inclusion of inclusions) byFile.set(inclusion.from, [...(byFile.get(inclusion.from) ?? []), inclusion]);
  const libraryOf = (main: string): Set<string> => {
    const own = new Set([main]);
    for (const from of own)
      for (const inclusion of byFile.get(from) ?? [])
        if (!own.has(inclusion.file) && isOwn(main, inclusion)) own.add(inclusion.file);
    return own;
  };
  const all = new Set<string>();
  const mains = new Set([mainFileName]);
  for (const main of mains) {
    const library = libraryOf(main);
    for (const file of library) all.add(file);
    if (onlyIncludes(main) && (!isSystem(main) || library.size === 1))
      for (const { file } of byFile.get(main) ?? []) mains.add(file);
  }
  return [...all];
}
