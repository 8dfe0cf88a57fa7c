import type { HeaderOptions } from "../headers/parse.js";
import type { NamePattern } from "../headers/patterns.js";
import { UsageError, type Flag, type Flags } from "./command.js";

export const headerFlags: Record<string, Flag> = {
  language: { short: "x", value: "NAME", help: '"c" or "c++"' },
  include: { short: "I", value: "FOLDER", help: "A folder of headers; may be repeated", repeats: true },
  define: { short: "D", value: "NAME[=VALUE]", help: "A macro; may be repeated", repeats: true },
  "pkg-config": { value: "NAME", help: "A package whose flags to use; may be repeated", repeats: true },
  arg: { value: "FLAG", help: "An argument for clang; may be repeated", repeats: true },
  files: { value: "PATTERN", help: "The headers to take declarations from; may be repeated", repeats: true },
};

/** Each is a name, or a regular expression between slashes. */
export function patternFrom(flag: Flags[string]): NamePattern | undefined {
  return (flag as string[] | undefined)?.map((text) => {
    try {
      return /^\/.*\/$/.test(text) ? new RegExp(text.slice(1, -1)) : text;
    } catch (error) {
      throw new UsageError((error as Error).message);
    }
  });
}

/** Splits each `NAME=VALUE`. */
export const pairsFrom = (flag: Flags[string]): [string, string | undefined][] =>
  ((flag ?? []) as string[]).map((text) =>
    text.includes("=") ? [text.slice(0, text.indexOf("=")), text.slice(text.indexOf("=") + 1)] : [text, undefined],
  );

export function headerOptionsFrom(flags: Flags): HeaderOptions {
  const { language } = flags;
  if (language !== undefined && language !== "c" && language !== "c++")
    throw new UsageError(`--language must be c or c++; got ${language}`);
  const lists = flags as Partial<Record<string, string[]>>;
  const defines = Object.fromEntries(pairsFrom(flags.define).map(([name, value]) => [name, value ?? (true as const)]));
  return { language, includes: lists.include, pkgConfig: lists["pkg-config"], args: lists.arg, defines };
}
