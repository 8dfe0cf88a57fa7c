// The one place where users' text becomes IR text, and back.
//
// LLVM's strings are bytes. A byte that is not part of valid UTF-8 is held in a JavaScript string as the lone
// surrogate U+DC00 + byte, so every name survives being read and printed.
import { describe, fail } from "./errors.js";

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const rawByteBase = 0xdc00;
const backslash = "\\".charCodeAt(0);
const loneSurrogate = /(\p{Surrogate})/u;
const bareName = /^[-a-zA-Z$._][-a-zA-Z$._0-9]*$/;
const needsNoEscape = /^[ !#-[\]-~]*$/;

export function encodeText(text: string): Uint8Array {
  if (!loneSurrogate.test(text)) return encoder.encode(text);
  const bytes = text.split(loneSurrogate).flatMap((part, index) => {
    if (index % 2 === 0) return [...encoder.encode(part)];
    const byte = part.charCodeAt(0) - rawByteBase;
    if (byte < 0x80 || byte > 0xff) fail("invalid-argument", `${describe(text)} holds half of a surrogate pair`);
    return [byte];
  });
  return Uint8Array.from(bytes);
}

function decodeValid(bytes: Uint8Array): string | undefined {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** After these first bytes the second has a narrower range, which rules out overlong forms, surrogates and what is past Unicode. */
const secondByteRanges: Partial<Record<number, readonly [lowest: number, highest: number]>> = {
  0xe0: [0xa0, 0xbf],
  0xed: [0x80, 0x9f],
  0xf0: [0x90, 0xbf],
  0xf4: [0x80, 0x8f],
};
const continuationRange = [0x80, 0xbf] as const;

/** The length of the UTF-8 sequences that start with this byte, or 0 if none does. */
function lengthAfter(lead: number): number {
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  if (lead < 0xe0) return 2;
  return lead < 0xf0 ? 3 : 4;
}

/** The length of the valid UTF-8 sequence that starts at `at`, or 0. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  const length = lengthAfter(bytes[at]);
  for (let i = 1; i < length; i++) {
    const [lowest, highest] = (i === 1 && secondByteRanges[bytes[at]]) || continuationRange;
    if (!(bytes[at + i] >= lowest && bytes[at + i] <= highest)) return 0;
  }
  return length;
}

export function decodeText(bytes: Uint8Array): string {
  const whole = decodeValid(bytes);
  if (whole !== undefined) return whole;
  let text = "";
  let runStart = 0;
  for (let at = 0; at < bytes.length;) {
    const length = sequenceLength(bytes, at);
    if (length === 0) {
      text += strictDecoder.decode(bytes.subarray(runStart, at)) + String.fromCharCode(rawByteBase + bytes[at]);
      runStart = at + 1;
    }
    at += length || 1;
  }
  return text + strictDecoder.decode(bytes.subarray(runStart));
}

const hexEscape = (byte: number): string => `\\${byte.toString(16).toUpperCase().padStart(2, "0")}`;

const byteSpellings = Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return needsNoEscape.test(character) ? character : hexEscape(byte);
});

export function quoteBytes(bytes: Uint8Array): string {
  let text = '"';
  for (const byte of bytes) text += byteSpellings[byte];
  return `${text}"`;
}

export function quote(text: string): string {
  return needsNoEscape.test(text) ? `"${text}"` : quoteBytes(encodeText(text));
}

/** A name as it follows `%`, `@` or `$`. */
export function spellName(name: string): string {
  return bareName.test(name) ? name : quote(name);
}

/** A name as it follows `!`, where quotes would make it a string. */
export function spellMetadataName(name: string): string {
  if (bareName.test(name)) return name;
  return Array.from(encodeText(name), (byte, index) => {
    const character = String.fromCharCode(byte);
    return bareName.test(index === 0 ? character : `a${character}`) ? character : hexEscape(byte);
  }).join("");
}

/** The bytes meant by the inside of an IR string. */
export function unescapeBytes(escaped: string): Uint8Array {
  const bytes = encodeText(escaped);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    let byte = bytes[at];
    if (byte === backslash) {
      const digits = String.fromCharCode(bytes[at + 1], bytes[at + 2]);
      if (/^[0-9a-f]{2}$/i.test(digits)) [byte, at] = [parseInt(digits, 16), at + 2];
      else if (bytes[at + 1] === backslash) at++;
    }
    bytes[length++] = byte;
  }
  return bytes.slice(0, length);
}

export function unescapeText(escaped: string): string {
  return escaped.includes("\\") ? decodeText(unescapeBytes(escaped)) : escaped;
}

/** Returns the name in the one form that its bytes have, so that names that print alike are equal. */
export function checkName(name: string): string {
  if (typeof name !== "string") fail("invalid-name", `a name must be a string; got ${describe(name)}`);
  if (needsNoEscape.test(name)) return name;
  if (name.includes("\0")) fail("invalid-name", `LLVM does not allow NUL in a name: ${describe(name)}`);
  return loneSurrogate.test(name) ? decodeText(encodeText(name)) : name;
}

/** Not `instanceof`, because a test runner may give each file a realm of its own. */
export const isBytes = (value: unknown): value is Uint8Array =>
  Reflect.get(Uint8Array.prototype, Symbol.toStringTag, value) === "Uint8Array";
