import { basename, dirname, extname, relative, sep } from "node:path";
import { mainFileName } from "./parsed.js";

export interface Inclusion {
  from: string;
  file: string;
  /** As it was written, with its quotes or brackets. */
  written(): string;
  isSystem(): boolean;
}

const isSharedFolder = (folder: string): boolean => /\/include(\/[\w.]+-linux-\w+)?(\/c\+\+\/[\d.v]+)?$/.test(folder);

/** Whether `file`, which one of a library's headers includes, is the library's too, and not one that it depends on. */
function isOwn(main: string, { file, from, written, isSystem }: Inclusion): boolean {
  if (/\/lib(64)?\/(clang|gcc)\//.test(file)) return false;
  if (!isSystem() || /include\s*"/.test(written())) return true;
  // glibc keeps much of each header in bits/.
  if (/\/bits\//.test(file))
    return (
      !file.includes("/c++/") &&
      (from === main || /\/bits\//.test(from)) &&
      !/\/(types|libc-header-start|floatn.*|wordsize|pthreadtypes.*)\.h$/.test(file)
    );
  const folder = dirname(main);
  if (!isSharedFolder(folder) && basename(folder) !== "sys") return file.startsWith(folder + sep);
  const stem = basename(main, extname(main));
  return new RegExp(`^${stem.replace(/\W/g, "\\$&")}([-_./]|conf|lib)`).test(relative(folder, file));
}

/** The first file that the text includes, and those of the same library that it leads to. */
export function ownFiles(inclusions: readonly Inclusion[], isHeader: boolean): string[] {
  const first = inclusions.find(({ from }) => from === mainFileName)?.file;
  const main = isHeader && first ? first : mainFileName;
  const own = new Set([main]);
  for (const file of own)
    for (const inclusion of inclusions)
      if (inclusion.from === file && !own.has(inclusion.file) && isOwn(main, inclusion)) own.add(inclusion.file);
  return [...own];
}
