// How values lie in memory. Compiled code and the JavaScript at the boundary both follow this.
//
// Memory is in words of 8 bytes. A slot holds one value:
// - A number is itself: an i64 if its type allows only integers, and otherwise a double.
// - An object is its address under `pointerTag`.
// - Anything else has `immediateTag` and its member's code in the upper half, and a boolean or a length in the lower.
// Both tags are signalling NaNs, which no arithmetic gives, and are too large to be safe integers. If the type has a
// typed array, a string, a bigint or a C pointer, three more words follow: its data, its owner and its id.
//
// An object starts with a header of its family's code, the collector's mark, and how many of its words may be pointers.
import { DataLayout } from "../../ir/data-layout.js";
import { isInteger } from "../hir/range.js";
import { mostRecipeValues } from "../hir/recipe.js";
import { allElements, propertyIn, rangeOf, type Kind, type Member, type Shape, type Type } from "../hir/types.js";

/** Only sizes come from this, and those are the same on every 64-bit machine. */
export const dataLayout = /* @__PURE__ */ new DataLayout("e-i64:64");

export const wordSize = 8;
export const [immediateTag, pointerTag] = [0x7ff1, 0x7ff2];
const holeCode = 1;
export const holeBits = (BigInt(immediateTag) << 48n) | (BigInt(holeCode) << 32n);

/** Offsets in bytes. */
export const header = { code: 0, mark: 2, tracedWords: 4 };
/** The marks that a call's objects, and a parallel chunk's, start with. A collection flips the lowest bit. */
export const [callMark, chunkMark] = [2, 4];

/** The words of a plain array. `data` is the address of its first element, which `shift` moves on within the storage. Any properties follow. */
export const arrayWords = { storage: 1, length: 2, capacity: 3, data: 4, size: 5 };
/** The words of the owner of a new typed array. */
export const bufferWords = { byteLength: 1, data: 2 };
/** The words after the first of a large slot. A bigint has 48 bits in each. */
export const slotWords = { data: 1, owner: 2, id: 3, size: 4 };

/**
 * The id of a typed array tells it from others with the same memory. Its lowest bit is set for a Node `Buffer`. Then
 * comes the place, from 1, of JavaScript's array that it is or is a view of, and then the number of the view.
 */
export const idBits = { handle: 1, view: 24 };

/** Objects of up to this many words are cut from chunks, each for one size. */
export const mostSmallWords = 32;
export const sizeClassWords = { cursor: 0, end: 1, runs: 2, size: 3 };

const fixedWords = [
  "status",
  "stackBase",
  "roots",
  "chunks",
  "spareChunks",
  "orphanedChunks",
  "budget",
  "mark",
  "viewCount",
  "lastHost",
  "random",
  "captures",
  "hostBuffers",
  "objectRoom",
  "bufferRoom",
  "ranInOrder",
] as const;

const sizeClasses = fixedWords.length;
const output = sizeClasses + sizeClassWords.size * (mostSmallWords + 1);

/** The words of a context, which is the state of one call, or of one chunk of a parallel loop. The arguments follow it. */
export const contextWords = {
  ...(Object.fromEntries(fixedWords.map((name, index) => [name, index])) as Record<
    (typeof fixedWords)[number],
    number
  >),
  sizeClasses,
  /** The slots of the result, or of what was thrown. */
  output,
  size: output + mostRecipeValues * slotWords.size,
};
export type ContextField = (typeof fixedWords)[number];

const viewKinds: readonly Kind[] = ["typedArray", "buffer", "dataView"];
const largeKinds: readonly Kind[] = [...viewKinds, "string", "bigint", "pointer", "struct", "structs"];
const unitKinds: readonly Kind[] = ["undefined", "null", "missing", "hole", "known"];

export const isView = ({ kind }: Member): boolean => viewKinds.includes(kind);
/** Whether a member has only one value, as `null` has, so that its code alone says what a slot holds. */
const isUnit = ({ kind }: Member): boolean => unitKinds.includes(kind);
/** A value of the type may keep something on the heap alive. */
export const isTraced = (type: Type): boolean => type.some((member) => member.kind === "heap" || isView(member));
export const storesIntegers = (type: Type): boolean => isInteger(rangeOf(type));

export function wordsOf(type: Type): number {
  if (type.some(({ kind }) => largeKinds.includes(kind))) return slotWords.size;
  return type.length > 1 || !type.every(isUnit) ? 1 : 0;
}

/** The first word of each of some slots in a row, and then the word after them. */
export function offsetsOf(types: readonly Type[], start: number): number[] {
  const offsets = [start];
  for (const type of types) offsets.push(offsets[offsets.length - 1] + wordsOf(type));
  return offsets;
}

export const elementTypeOf = (array: Shape): Type => array.slot(allElements).type;
export const strideOf = (array: Shape): number => Math.max(wordsOf(elementTypeOf(array)), 1);

export interface ObjectLayout {
  readonly offsets: ReadonlyMap<string, number>;
  readonly words: number;
  readonly tracedWords: number;
}

/** The codes and layouts of one program, given out as they are first needed. */
export class Layout {
  /** By key, in the order of their codes. */
  readonly codes = new Map([["hole", holeCode]]);
  private readonly objects = new Map<Shape, ObjectLayout>();

  codeOf({ key }: { key: string }): number {
    if (!this.codes.has(key)) this.codes.set(key, this.codes.size + 1);
    return this.codes.get(key) as number;
  }

  objectOf(shape: Shape): ObjectLayout {
    const known = this.objects.get(shape);
    if (known) return known;
    const all = [...shape.slots]
      .filter(([field]) => propertyIn(shape, field) !== undefined)
      .map(([field, { type }]) => ({ field, type }));
    const isArray = shape.family.kind === "array";
    const traced = all.filter(({ type }) => isTraced(type));
    const fields = [...traced, ...all.filter(({ type }) => !isTraced(type))];
    const starts = offsetsOf(
      fields.map(({ type }) => type),
      isArray ? arrayWords.size : 1,
    );
    const layout = {
      offsets: new Map(fields.map(({ field }, index) => [field, starts[index]])),
      words: starts[fields.length],
      tracedWords: isArray && traced.length === 0 ? arrayWords.storage : starts[traced.length] - 1,
    };
    this.objects.set(shape, layout);
    return layout;
  }
}
