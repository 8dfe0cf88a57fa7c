import { resolve } from "node:path";
import { isRegExp } from "node:util/types";
import { refuse } from "../runtime/conversions.js";

/**
 * A pattern matches names or paths. It is a string, a regular expression, a function that tests one, or a list of
 * which any may match.
 */
export type NamePattern = string | RegExp | ((name: string) => boolean) | readonly NamePattern[];

export function matchesName(pattern: NamePattern, ...names: string[]): boolean {
  if (typeof pattern === "string") return names.includes(pattern);
  if (isRegExp(pattern)) return names.some((name) => name.search(pattern) >= 0);
  if (typeof pattern === "function") return names.some((name) => pattern(name));
  return Array.isArray(pattern)
    ? (pattern as NamePattern[]).some((each) => matchesName(each, ...names))
    : refuse("a pattern", "a string, a RegExp, a function or an array of them", pattern);
}

/** A string matches a file's path, or any ending of it that starts at a folder. */
export function matchesFile(pattern: NamePattern, file: string): boolean {
  if (typeof pattern === "string") return file === pattern || file.endsWith(`/${pattern}`) || file === resolve(pattern);
  return Array.isArray(pattern)
    ? (pattern as NamePattern[]).some((each) => matchesFile(each, file))
    : matchesName(pattern, file);
}

/** {@link matchesName} for many names, where the pattern may be a long list. */
export function nameTest(pattern: NamePattern): (...names: string[]) => boolean {
  if (!Array.isArray(pattern)) return (...names) => matchesName(pattern, ...names);
  const parts = pattern as NamePattern[];
  const listed = new Set(parts.filter((part) => typeof part === "string"));
  const others = parts.filter((part) => typeof part !== "string");
  return (...names) => names.some((name) => listed.has(name)) || (others.length > 0 && matchesName(others, ...names));
}
