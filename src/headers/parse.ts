import { existsSync, statSync } from "node:fs";
import { join, isAbsolute, resolve } from "node:path";
import { findLlvm } from "../../toolchain/discover.js";
import { host } from "../../toolchain/platforms.js";
import { runTool, toText, type RunLimits } from "../../toolchain/process.js";
import { badArgument, checkKeyword, checkOptions, describe } from "../ir/errors.js";
import { checkStrings, isIdentifier, refuse } from "../runtime/conversions.js";
import { HeaderError } from "./header-error.js";
import { mainFileName, type Input } from "./input.js";
import type { TranslationUnit } from "./unit.js";

/**
 * A source is a header's path, a name on the include path such as `"sys/stat.h"`, a list of those in the order to
 * include them, or the C itself as `{ text }`.
 */
export type HeaderSource = string | readonly string[] | { text: string };

/** The headers that a source names, or undefined if it is text. */
export function headersOf(source: HeaderSource): readonly string[] | undefined {
  if (typeof source === "string") return [source];
  if (Array.isArray(source) && source.length > 0) return checkStrings("a list of headers", source);
  const { text } = (source ?? {}) as { text?: unknown };
  return typeof text === "string"
    ? undefined
    : refuse("a header", "a path, a name, a list of those, or { text }", source);
}

/** Options that say how clang is to read a header. */
export interface HeaderOptions extends RunLimits {
  /** The header is in this language. The default goes by the file's extension, and is C for `.h`. */
  language?: "c" | "c++" | undefined;
  /** Headers are looked for in these folders first, as with `-I`. */
  includes?: readonly string[] | undefined;
  /** Macros to define first, as with `-D`. The value `true` stands for 1. */
  defines?: Readonly<Record<string, string | number | true>> | undefined;
  /** `pkg-config` is asked for the folders, macros and libraries of these packages. */
  pkgConfig?: readonly string[] | undefined;
  /** clang also gets these arguments, such as `"-std=c++20"`. */
  args?: readonly string[] | undefined;
}

export const headerOptionNames = ["language", "includes", "defines", "pkgConfig", "args", "signal", "timeout"];

async function askPkgConfig({
  pkgConfig,
  signal,
  timeout,
}: HeaderOptions): Promise<{ args: string[]; libraries: string[] }> {
  if (checkStrings("pkgConfig", pkgConfig).length === 0) return { args: [], libraries: [] };
  const { stdout } = await runTool("pkg-config", ["--cflags", "--libs", "--", ...(pkgConfig ?? [])], {
    signal,
    timeout,
  });
  const words = (toText(stdout).match(/(?:\\.|\S)+/g) ?? []).map((word) => word.replace(/\\(.)/g, "$1"));
  const valuesOf = (flag: string): string[] =>
    words.filter((word) => word.startsWith(flag)).map((word) => word.slice(2));
  const libraries = valuesOf("-l").map(
    (name) =>
      valuesOf("-L")
        .map((folder) => join(folder, `lib${name}${host.libraryExtension}`))
        .find(existsSync) ?? name,
  );
  return { args: words.filter((word) => !/^-([lL]|Wl,|rdynamic)/.test(word)), libraries };
}

function includeLine(header: string): string {
  const status = statSync(header, { throwIfNoEntry: false });
  const isPath = status?.isFile() === true || /^\.{0,2}\//.test(header);
  if (isPath && !status?.isFile()) {
    const where = isAbsolute(header) ? "" : `. A relative path starts from the current folder, ${process.cwd()}`;
    throw new HeaderError([`${header} is ${status ? "not a file" : "not there"}${where}`]);
  }
  const name = isPath ? resolve(header) : header;
  const [open, close] = isPath && !name.includes('"') ? '""' : "<>";
  if (name.includes(close) || /[\n\r\0]/.test(name) || name === "")
    throw new HeaderError([`C cannot include a file called ${describe(header)}`]);
  return `#include ${open}${name}${close}`;
}

/** Settles the text and the arguments, with the libraries that pkg-config names. */
export async function toInput(source: HeaderSource, options: HeaderOptions): Promise<Input & { libraries: string[] }> {
  const headers = headersOf(source);
  const args = checkStrings("args", options.args);
  const looksLikeCpp =
    headers?.some((header) => /\.(hpp|hh|hxx|h\+\+|cpp|cc|cxx)$/i.test(header)) ||
    args.some((arg) => /^-std=\w+\+\+/.test(arg));
  const language = checkKeyword("language", options.language ?? (looksLikeCpp ? "c++" : "c"), ["c", "c++"] as const);
  const defines = Object.entries(options.defines ?? {}).map(([name, value]) => {
    if (!isIdentifier(name) || /[\n\r]/.test(String(value)))
      throw badArgument(new TypeError(`defines has ${describe(name)}, which is not a name with a value of one line`));
    return `-D${name}=${value === true ? 1 : value}`;
  });
  const [llvm, found] = await Promise.all([findLlvm(options), askPkgConfig(options)]);
  const includes = checkStrings("includes", options.includes).map((folder) => `-I${resolve(folder)}`);
  return {
    llvm,
    language,
    text: headers ? headers.map(includeLine).join("\n") : (source as { text: string }).text,
    args: [...(language === "c++" ? ["-std=gnu++17"] : []), ...includes, ...found.args, ...defines, ...args],
    libraries: found.libraries,
  };
}

export async function readUnit(input: Input, isHeader: boolean, limits: RunLimits): Promise<TranslationUnit> {
  // Most programs read no header, and start sooner without the code that does.
  const [{ Parsed }, { TranslationUnit }] = await Promise.all([import("./parsed.js"), import("./unit.js")]);
  const parsed = await Parsed.read(input, limits);
  const errors = parsed.errors();
  if (errors.length === 0) return new TranslationUnit(parsed, isHeader);
  parsed.dispose();
  const seemsCpp =
    input.language === "c" && /'c?[a-z_]+' file not found|type name '(class|namespace|template)'/.test(errors[0]);
  if (seemsCpp) errors.push('note: this was read as C. If it is C++, give the language "c++"');
  const includeLines = new RegExp(`^${mainFileName}:\\d+:10: `);
  throw new HeaderError(isHeader ? errors.map((text) => text.replace(includeLines, "")) : errors);
}

/**
 * Reads C or C++ source with clang, so that you can list what it declares. An error in the source is thrown as a
 * {@link HeaderError}.
 *
 * @example
 * ```ts
 * import { parseTranslationUnit } from "tsllvm";
 *
 * const unit = await parseTranslationUnit({ text: "double scale(double x, int times);" });
 * const [scale] = unit.routines();
 * scale.params.map(({ name, type }) => `${type.spelling} ${name}`); // => ["double x", "int times"]
 * unit.dispose();
 * ```
 */
export async function parseTranslationUnit(
  source: HeaderSource,
  options: HeaderOptions = {},
): Promise<TranslationUnit> {
  checkOptions("parseTranslationUnit", options, headerOptionNames);
  return readUnit(await toInput(source, options), headersOf(source) !== undefined, options);
}
