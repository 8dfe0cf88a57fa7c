// Places in the user's JavaScript, and the error that points at one.
import { locateOffset } from "../../ir/parse/source.js";

/** Why a {@link CompileError} was thrown. Codes are stable; messages are not. */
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

/** JavaScript that cannot be compiled. The message shows the line and the calls that led there, and says what to write instead. */
export class CompileError extends Error {
  override name = "CompileError";
  /** What is missing. */
  readonly code: CompileErrorCode;
  /** In the source of the function that the message names, counted from 1. */
  readonly line: number;
  /** Counted from 1. */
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
