// Places in the user's JavaScript, and the error that points at one.
import { locateOffset } from "../../ir/parse/source.js";

/**
 * Why a {@link CompileError} was thrown. A code stays the same between releases, while a message may change.
 *
 * - `"async"`: the function uses `async`, `await` or a promise.
 * - `"captured-variable"`: it assigns to a variable outside itself, or captures one in a way that cannot be compiled.
 * - `"collection"`: it uses a `Map`, a `Set` or another collection.
 * - `"dynamic-property"`: it uses an object as a table whose keys are not known when compiling, or deletes a property.
 * - `"kernel"`: it breaks a rule of GPU kernels, such as by returning a value.
 * - `"linked-argument"`: an argument holds objects that link to others of their kind, as a list or a tree does.
 * - `"no-source"`: it is, or calls, a bound or native function, whose source cannot be read.
 * - `"not-parallel"`: `parallel` is set, and the iterations of a loop are not independent.
 * - `"regular-expression"`: it uses a regular expression.
 * - `"string-building"`: it builds a string, other than the message of an error.
 * - `"syntax"`: its source cannot be parsed.
 * - `"too-large"`: the compiler could not settle its types, so it must be split.
 * - `"type-mismatch"`: a value's type does not fit an operation, or the type that was declared.
 * - `"unknown-name"`: it uses a name that neither its closure nor `imports` has.
 * - `"unsupported-builtin"`: it calls one of JavaScript's own functions that has no compiled form.
 * - `"unsupported-syntax"`: it uses a part of the language that is not compiled, such as a generator.
 * - `"unsupported-value"`: it uses or returns a value that has no compiled form, such as a Proxy.
 */
export type CompileErrorCode =
  | "async"
  | "captured-variable"
  | "collection"
  | "dynamic-property"
  | "kernel"
  | "linked-argument"
  | "no-source"
  | "not-parallel"
  | "regular-expression"
  | "string-building"
  | "syntax"
  | "too-large"
  | "type-mismatch"
  | "unknown-name"
  | "unsupported-builtin"
  | "unsupported-syntax"
  | "unsupported-value";

/** The text of one function or class. */
export interface Source {
  readonly name: string;
  readonly text: string;
  /** It is one of our own, which stands for a method such as `Array.prototype.map`. */
  readonly isLibrary: boolean;
}

/** A range of a source. */
export interface Site {
  readonly source: Source;
  readonly start: number;
  readonly end: number;
  /** It is in an arm of an `if` or the like, so a call of its function may never reach it. */
  readonly isConditional: boolean;
}

export const textAt = ({ source, start, end }: Site): string => source.text.slice(start, end);

export const lineOf = ({ source, start }: Site): number => locateOffset(source.text, start).line;

function describeSite({ source, start }: Site): string {
  const { line, column } = locateOffset(source.text, start);
  return `${source.name || "the function"}:${line}:${column}`;
}

/** Something that compiled code cannot do. */
export interface Refusal {
  readonly code: CompileErrorCode;
  readonly reason: string;
}

/**
 * Thrown for JavaScript that cannot be compiled. Its message shows the line and the calls that led there,
 * and says what to write instead.
 *
 * @example
 * ```ts
 * import { CompileError, compileFunction } from "tsllvm";
 *
 * const error = await compileFunction((xs) => new Set(xs).size, { params: ["f64[]"] }).catch((e: unknown) => e);
 * error instanceof CompileError && error.code; // => "collection"
 * ```
 */
export class CompileError extends Error {
  override name = "CompileError";
  /** What kind of thing could not be compiled. */
  readonly code: CompileErrorCode;
  /** The line of the fault, where 1 is the first line of the function that the message names. */
  readonly line: number;
  /** The column of the fault, counted from 1. */
  readonly column: number;

  /** @internal `sites` has the place of the fault, and then each call that led to it. */
  constructor({ code, reason }: Refusal, sites: readonly Site[]) {
    const [site = sites[0], ...callers] = sites.filter(({ source }) => !source.isLibrary);
    const { line, column, excerpt } = locateOffset(site.source.text, site.start);
    const chain = callers.map((caller) => `\n  called from ${describeSite(caller)}`).join("");
    super(`${describeSite(site)}: ${reason}\n${excerpt}${chain}`);
    this.code = code;
    this.line = line;
    this.column = column;
  }
}

export function refuseAt(site: Site, code: CompileErrorCode, reason: string): never {
  throw new CompileError({ code, reason }, [site]);
}

const longestExcerpt = 60;

/** The start of the code at a site, on one line. */
export function excerptAt(site: Site): string {
  const [code] = textAt(site).split("\n");
  return code.length > longestExcerpt ? `${code.slice(0, longestExcerpt)}…` : code;
}
