import { existsSync, realpathSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { dirname, join, resolve, sep } from "node:path";
import { cachedJson, fileStamp } from "./cache.js";
import { withTempFolder } from "./cleanup.js";
import { linkDll } from "./coff/link.js";
import { findTool, runLlvm, type Llvm } from "./discover.js";
import { ToolchainError } from "./errors.js";
import { host, type Platform } from "./platforms.js";
import { toText, type Command, type RunLimits } from "./process.js";

export interface LinkOptions extends RunLimits {
  /** Names such as `"z"`, file names such as `"libz.so.1"`, or paths. */
  libraries?: readonly string[] | undefined;
}

const isPath = (library: string): boolean => library.includes("/") || library.includes(sep);

/** Apple's linker has no `-l:`. It tries `libNAME` with each of its extensions, so `libz.1.dylib` is `-lz.1`. */
export function searchArgument(library: string, { objectFormat }: Platform): string {
  if (!/\.(so(\.\d+)*|a|dylib)$/.test(library)) return `-l${library}`;
  return objectFormat === "macho" ? `-l${library.replace(/^lib|\.(a|dylib)$/g, "")}` : `-l:${library}`;
}

/** The linker's arguments for a library, and for a path, the folder to find it in at load time. */
function libraryArguments(library: string): string[] {
  if (typeof library !== "string" || library === "")
    throw Object.assign(new TypeError("a library must be a name or a path"), { code: "invalid-argument" });
  if (!isPath(library)) return [searchArgument(library, host)];
  const path = resolve(library);
  if (!existsSync(path)) throw new ToolchainError("missing-library", `there is no library at ${path}`);
  return [path, "-Xlinker", "-rpath", "-Xlinker", dirname(path)];
}

/** What must be unchanged for a link against these libraries to still hold. */
export const libraryStamps = (libraries: readonly string[] = []): string[] => [
  ...libraries.map((library) => (isPath(String(library)) ? fileStamp(resolve(library)) : String(library))),
  process.env.LIBRARY_PATH ?? "",
];

async function searchedFolders(llvm: Llvm): Promise<string[]> {
  const { stdout } = await runLlvm(llvm, "clang", ["-print-search-dirs"]);
  const [, clangs = ""] = /libraries: =(.*)/.exec(toText(stdout)) ?? [];
  const folders = [clangs, process.env.LIBRARY_PATH ?? ""].flatMap((list) => list.split(":"));
  return [...new Set(folders.filter(existsSync).map((folder) => realpathSync(folder)))];
}

/** Gives a plainer error in place of a linker's complaint of a missing library or symbol, in the words of GNU's, lld or Apple's. */
export async function explainLinkFailure(llvm: Llvm, error: unknown, libraries: readonly string[]): Promise<unknown> {
  if (!(error instanceof ToolchainError)) return error;
  const library = /(?:cannot find|unable to find library|library not found for) -l:?([^\s:]+)/.exec(error.stderr)?.[1];
  if (library) {
    const searched = await searchedFolders(llvm);
    const advice = "Install its development package, or give its path.";
    return new ToolchainError(
      "missing-library",
      `cannot find the library "${library}" in ${searched.join(", ")}. ${advice}`,
      error.stderr,
    );
  }
  const complaint =
    /undefined reference to `(.*)'|undefined symbol: (?:__declspec\(dllimport\) )?(.*)|"_(.*)", referenced from/g;
  const symbols = new Set([...error.stderr.matchAll(complaint)].map((match) => match[1] ?? match[2] ?? match[3]));
  if (symbols.size === 0) return error;
  const message = `nothing provides ${[...symbols].map((name) => `"${name}"`).join(", ")}. Looked in ${["libc", "libm", ...libraries].join(", ")}`;
  return new ToolchainError("missing-symbol", message, error.stderr);
}

/** LLVM leaves atomic operations that the CPU lacks to libatomic, which clang does not link unless it is told to. */
export function librariesFor(objects: readonly Uint8Array[], libraries: readonly string[] = []): readonly string[] {
  const needsAtomics = objects
    .map((object) => Buffer.from(object.buffer, object.byteOffset, object.length))
    .some((object) => object.includes("\x7fELF") && object.includes("__atomic_"));
  return needsAtomics ? [...libraries, "atomic"] : libraries;
}

/** The linker's arguments that export symbols whose values are plain numbers. */
export const absoluteSymbolArguments = (symbols: ReadonlyMap<string, bigint>): string[] =>
  [...symbols].map(([name, value]) => `-Wl,--export-dynamic-symbol=${name},--defsym=${name}=0x${value.toString(16)}`);

/** Gives the linked file, and what the linker printed. */
export function runLinker(
  llvm: Llvm,
  objects: readonly Uint8Array[],
  args: readonly string[],
  options: LinkOptions,
): Promise<{ output: Uint8Array; stdout: Uint8Array }> {
  const { libraries = [], signal, timeout } = options;
  return withTempFolder(async (folder) => {
    const inputs = objects.map((_, index) => `input${index}.o`);
    await Promise.all(inputs.map((name, index) => writeFile(join(folder, name), objects[index])));
    const libraryList = librariesFor(objects, libraries).flatMap(libraryArguments);
    const command = [...args, "-o", "output", ...inputs, ...libraryList, "-lm"];
    try {
      const { stdout } = await runLlvm(llvm, "clang", command, { signal, timeout, cwd: folder });
      return { output: await readFile(join(folder, "output")), stdout };
    } catch (error) {
      throw await explainLinkFailure(llvm, error, libraries);
    }
  });
}

/** Links objects with clang, against the C and math libraries and `options.libraries`. */
export async function linkObjects(
  llvm: Llvm,
  objects: readonly Uint8Array[],
  args: readonly string[],
  options: LinkOptions,
): Promise<Uint8Array> {
  return (await runLinker(llvm, objects, args, options)).output;
}

/** Links a library that this process is to load. */
export async function linkLoadable(
  llvm: Llvm,
  object: Uint8Array | undefined,
  args: readonly string[],
  options: LinkOptions,
): Promise<Uint8Array> {
  if (host.objectFormat !== "coff") return linkObjects(llvm, object ? [object] : [], args, options);
  const { libraries = [] } = options;
  return linkDll(llvm, object, libraries, options).catch(async (error: unknown) => {
    throw await explainLinkFailure(llvm, error, libraries);
  });
}

/** What clang would have the linker do for an object on its standard input. */
async function askForLinkerArguments(llvm: Llvm, args: readonly string[], limits: RunLimits): Promise<string[]> {
  const { stderr } = await runLlvm(llvm, "clang", ["-###", ...args, "-o", "-", "-Wl,/dev/stdin", "-lm"], limits);
  const command = stderr.trim().split("\n").at(-1) ?? "";
  const words = [...command.matchAll(/"((?:[^"\\]|\\.)*)"/g)].slice(1).map((match) => match[1].replace(/\\(.)/g, "$1"));
  // lld needs each library only once, and would read it again.
  return words.filter((word, index) => !word.startsWith("-l") || words.indexOf(word) === index);
}

/**
 * A command that links the object on its input to its output, and so can start with the other tools; undefined where there is no
 * lld. It is for the C and math libraries alone, because lld does not look for others everywhere that the system's linker does.
 */
export async function linkFilter(llvm: Llvm, args: readonly string[], limits: RunLimits): Promise<Command | undefined> {
  const lld = host.isLinux && existsSync("/dev/stdin") && findTool(llvm, "ld.lld");
  if (!lld) return undefined;
  const linkerArguments = await cachedJson(
    ["linker", llvm.stamp, ...args, ...libraryStamps()],
    () => askForLinkerArguments(llvm, args, limits),
    // An upgrade of gcc moves its start-up files.
    (found) => found.every((each) => !each.endsWith(".o") || existsSync(each)),
  );
  if (!linkerArguments.includes("/dev/stdin")) return undefined;
  // Node gives a child sockets, which cannot be opened by name, so cat makes a pipe. lld removes any file called "-" in its folder.
  const script = 'command -p cat | "$0" "$@"';
  return { path: "/bin/sh", args: ["-c", script, lld, "--threads=1", ...linkerArguments], cwd: "/dev", name: "ld.lld" };
}

export const { sharedLibraryArguments, dependOnAll } = host;
