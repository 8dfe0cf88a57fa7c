// Only the system's linker knows what a library's name means. It is asked once, by linking nothing against the libraries,
// and the files that it opened are then read for their symbols.
import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import { cachedJson, fileStamp } from "../cache.js";
import type { Llvm } from "../discover.js";
import { libraryStamps, runLinker, sharedLibraryArguments, type LinkOptions } from "../link.js";
import { toText } from "../process.js";
import type { Provider } from "./dynamic.js";
import { dynamicTag, fileType, sectionType, specialSection, symbolBinding, symbolType } from "./format.js";
import type { Dependencies } from "./linker.js";
import { ElfFile, stringAt, withElfFile } from "./read.js";

interface SharedFile {
  path: string;
  soname: string;
  stamp: string;
}

interface Trace extends Omit<Dependencies, "find"> {
  /** In the order that they are searched. */
  files: SharedFile[];
  /** No library is an archive or an object, whose code would have to be copied. */
  isAllShared: boolean;
}

/** Archives that every link has. What they define is either absent from the shared libraries, or the same there. */
const systemArchives = /^lib(gcc|gcc_eh|\w+_nonshared|clang_rt\..*)\.a$/;

function isLibraryFile(library: string, path: string): boolean {
  if (library.includes("/")) return resolve(library) === path;
  return basename(path) === library || basename(path).startsWith(`lib${library}.so`);
}

async function trace(llvm: Llvm, options: LinkOptions): Promise<Trace> {
  const { output, stdout } = await runLinker(llvm, [], [...sharedLibraryArguments, "-Wl,--trace"], options);
  const empty = ElfFile.of(output);
  const needed = empty.dynamicStrings(dynamicTag.needed);
  // Older linkers print "-lm (/usr/lib/libm.so)".
  const opened = [...new Set(toText(stdout).match(/^\/.*|(?<=^-l\S+ \()\/.*(?=\)$)/gm))];
  const files = opened.flatMap((path) => {
    const describe = (file: ElfFile): SharedFile[] => {
      const [soname = needed.includes(path) ? path : basename(path)] = file.dynamicStrings(dynamicTag.soname);
      return file.type === fileType.shared ? [{ path, soname, stamp: fileStamp(path) }] : [];
    };
    return existsSync(path) ? (withElfFile(path, describe) ?? []) : [];
  });
  const searchPaths = [dynamicTag.rpath, dynamicTag.runpath].flatMap((tag) =>
    empty.dynamicStrings(tag).map((folders) => [tag, folders] as const),
  );
  const isAllShared =
    opened.every((path) => !path.endsWith(".a") || systemArchives.test(basename(path))) &&
    (options.libraries ?? []).every((library) => files.some(({ path }) => isLibraryFile(library, path)));
  return { needed, searchPaths, files, isAllShared };
}

function versionNames(file: ElfFile): Map<number, string> {
  const names = new Map<number, string>();
  const section = file.find(sectionType.versionsDefined);
  if (!section) return names;
  const [table, strings] = [file.content(section), file.content(file.sections[section.link])];
  for (let count = 0, at = 0; count < section.info; count++, at += table.readUInt32LE(at + 16)) {
    const number = table.readUInt16LE(at + 4);
    // The first is the library's own name, and stands for no version.
    if (number > 1) names.set(number, stringAt(strings, table.readUInt32LE(at + table.readUInt32LE(at + 12))));
  }
  return names;
}

/** Marks a version that is kept only for old programs. */
const outdated = 0x8000;

/** The current version of each symbol that a library offers. */
function readExports(file: ElfFile): Map<string, string | undefined> {
  const section = file.find(sectionType.symbolVersions);
  const [numbers, names] = [section && file.content(section), versionNames(file)];
  const exports = new Map<string, string | undefined>();
  file.symbols(sectionType.dynamicSymbols).forEach(({ name, section, binding, type }, index) => {
    const number = numbers?.readUInt16LE(2 * index) ?? 1;
    const isOffered = section !== specialSection.undefined && binding !== symbolBinding.local;
    if (isOffered && type !== symbolType.threadLocal && number !== 0 && !(number & outdated))
      exports.set(name, names.get(number));
  });
  return exports;
}

const exportsByFile = new Map<string, { stamp: string; exports: Map<string, string | undefined> | undefined }>();

function findIn(files: readonly SharedFile[], name: string): Provider | undefined {
  for (const { path, soname, stamp } of files) {
    if (exportsByFile.get(path)?.stamp !== stamp)
      exportsByFile.set(path, { stamp, exports: withElfFile(path, readExports) });
    const exports = exportsByFile.get(path)?.exports;
    if (exports?.has(name)) return { soname, version: exports.get(name) };
  }
  return undefined;
}

const traces = new Map<string, Trace>();
const isCurrent = ({ files }: Trace): boolean => files.every(({ path, stamp }) => fileStamp(path) === stamp);

/** The C library and `options.libraries`, or undefined if any of them is not a shared library. */
export async function findDependencies(llvm: Llvm, options: LinkOptions): Promise<Dependencies | undefined> {
  const key = ["dependencies", llvm.stamp, ...libraryStamps(options.libraries)];
  let found = traces.get(key.join("\0"));
  if (!found || !isCurrent(found)) found = await cachedJson(key, () => trace(llvm, options), isCurrent);
  traces.set(key.join("\0"), found);
  const { needed, searchPaths, files, isAllShared } = found;
  return isAllShared ? { needed, searchPaths, find: (name) => findIn(files, name) } : undefined;
}
