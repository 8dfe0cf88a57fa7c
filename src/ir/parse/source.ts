import { IRError, describe, fail, type IRErrorCode } from "../errors.js";
import { limits } from "../limits.js";
import { decodeText, isBytes } from "../text.js";

/** The error for text that is not valid IR. Its message shows the line, with a caret at the place. */
export class ParseError extends IRError {
  override name = "ParseError";
  /** The line of the mistake, counted from 1. */
  readonly line: number;
  /** The column of the mistake, counted from 1. */
  readonly column: number;

  /** @internal */
  constructor(
    code: IRErrorCode,
    reason: string,
    source: string,
    offset: number,

    /** The name that was given for the text, or `"<text>"`. */
    readonly fileName: string,
  ) {
    const { line, column, excerpt } = locateOffset(source, offset);
    super(code, `${fileName}:${line}:${column}: ${reason}\n${excerpt}`);
    this.line = line;
    this.column = column;
  }
}

/** How many characters an excerpt shows on each side of the place. */
const excerptReach = 80;

/** The line and column of an offset, and that part of the line with a caret under it. */
export function locateOffset(source: string, offset: number): { line: number; column: number; excerpt: string } {
  let line = 1;
  let lineStart = 0;
  for (let at = source.indexOf("\n"); at >= 0 && at < offset; at = source.indexOf("\n", at + 1))
    [line, lineStart] = [line + 1, at + 1];
  const visible = (text: string): string => text.replace(/\p{Cc}/gu, " ");
  const before = visible(source.slice(Math.max(lineStart, offset - excerptReach), offset));
  const after = visible(source.slice(offset, offset + excerptReach).split(/\r?\n/)[0]);
  return { line, column: offset - lineStart + 1, excerpt: `${before}${after}\n${" ".repeat([...before].length)}^` };
}

const startsWith = (bytes: Uint8Array, ...prefix: number[]): boolean =>
  prefix.every((byte, index) => bytes[index] === byte);

/** Bitcode starts with its own signature, or with that of the wrapper that Apple's tools put around it. */
export const isBitcode = (bytes: Uint8Array): boolean =>
  startsWith(bytes, 0x42, 0x43, 0xc0, 0xde) || startsWith(bytes, 0xde, 0xc0, 0x17, 0x0b);

function decodeBytes(bytes: Uint8Array, fileName: string): string {
  if (isBitcode(bytes)) fail("invalid-argument", `${fileName} is bitcode, which readModule reads`);
  // UTF-16 starts with a byte-order mark, or else with an ASCII character, of whose two bytes one is zero.
  if (startsWith(bytes, 0xff, 0xfe) || (bytes[0] !== 0 && bytes[1] === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if (startsWith(bytes, 0xfe, 0xff) || (bytes[0] === 0 && bytes[1] > 0))
    return new TextDecoder("utf-16be").decode(bytes);
  return decodeText(bytes);
}

export function toSourceText(input: string | Uint8Array, fileName: string): string {
  if (typeof input !== "string" && !isBytes(input)) {
    fail("invalid-argument", `parseModule takes text or bytes; got ${describe(input)}`);
  }
  if (input.length > limits.sourceSize)
    fail("limit-exceeded", `${fileName} is over ${limits.sourceSize / 2 ** 20} MiB`);
  const text = typeof input === "string" ? input : decodeBytes(input, fileName);
  return text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
}
