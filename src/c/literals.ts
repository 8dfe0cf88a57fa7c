// Plain values that stand for the memory behind a pointer, as a literal does in C.
import { checkWellFormed } from "../runtime/conversions.js";
import { CArrayType } from "./arrays.js";
import { hasFields } from "./fields.js";
import { allocate } from "./memory.js";
import { isByte } from "./scalars.js";
import type { CType } from "./type.js";

/** A string as UTF-8 with a NUL after it. It may hold NULs itself, since bytes often come with a length. */
export function textBytes(text: string, where: string): Uint8Array {
  // A small Buffer would share its memory with others, and keep all of that alive.
  return new TextEncoder().encode(`${checkWellFormed(text, where)}\0`);
}

const takesString = (pointee: CType): boolean => pointee.identity === "void" || isByte(pointee);
const takesObject = (pointee: CType): boolean => hasFields(pointee) || pointee.category === "complex";

/** For messages: what {@link copyOfLiteral} takes. */
export function literalsFor(pointee: CType): string[] {
  const accepted: string[] = [];
  if (takesString(pointee)) accepted.push("a string");
  if (takesObject(pointee)) accepted.push("an object");
  if (pointee.isComplete) accepted.push("an array");
  return accepted;
}

/** Its bytes are of the right type, whatever kind of typed array a pointer wants. */
export class LiteralCopy extends Uint8Array {}

function copyAs(type: CType, value: unknown, where: string): LiteralCopy {
  const place = allocate(type, type.size);
  place.store(type.crossing, 0, value, where);
  // The array keeps the memory alive, and that keeps what its pointers point into.
  return new LiteralCopy(place.view.buffer as ArrayBuffer, place.offset, type.size);
}

/** Memory that holds `value` as one or many of `pointee`, or undefined if it is no literal for that. */
export function copyOfLiteral(pointee: CType, value: unknown, where: string): Uint8Array | undefined {
  if (typeof value === "string") return takesString(pointee) ? textBytes(value, where) : undefined;
  if (!pointee.isComplete) return undefined;
  // Many lists, such as argv, end in a zero element, and it harms no other.
  if (Array.isArray(value)) return copyAs(new CArrayType(pointee, value.length + 1), value, where);
  // A promise or a Map has no keys, and would pass for a struct of zeros.
  const isPlain = Object.prototype.toString.call(value) === "[object Object]";
  return isPlain && takesObject(pointee) ? copyAs(pointee, value, where) : undefined;
}
