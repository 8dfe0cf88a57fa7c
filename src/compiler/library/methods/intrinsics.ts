// The methods in this folder are written in the compiled language. They never run as JavaScript: the compiler reads their
// source, and gives `$` its meaning (front/intrinsics.ts). They may name no other variable from outside themselves but
// JavaScript's globals, and may hold no inner function, since bundlers rewrite both.

/** A typed array, a plain array or a string. */
export interface List<Item = Value> {
  length: number;
  [index: number]: Item;
}

/** Any value. It is typed as a number so that the methods may compare and add it. */
export type Value = number;
export type Callback = (this: unknown, ...args: unknown[]) => Value;

export interface Intrinsics {
  /** An element in bounds, which may be a hole. */
  raw(list: List, index: number): Value;
  /** An element in bounds that is no hole. */
  item(list: List, index: number): Value;
  /** An element in bounds, or `undefined` for a hole. */
  value(list: List, index: number): Value;
  /** Whether an index that was in bounds no longer is, or is that of a hole. */
  lacks(list: List, index: number): boolean;
  /** It is a constant, so code that makes holes is left out where there can be none. */
  mayHaveHoles(list: List): boolean;
  hole(): Value;
  /** Sets an element in bounds. */
  put(list: List, index: number, value: unknown): void;
  /** Sets the length of a plain array. The caller sets any new elements. */
  resize(list: List, length: number): void;
  /** The same, for a length that is not shorter. */
  grow(list: List, length: number): void;
  lengthen(list: List): void;
  shorten(list: List): void;
  /** Removes the first element of a plain array that has one. */
  dropFirst(list: List): void;
  /** A new list of the same kind. The caller sets the elements of a plain array. */
  like(list: List, length: number): List;
  /** A view of part of a typed array or a string. */
  view(list: List, start: number, length: number): List;
  /** A typed array of the given class over an ArrayBuffer, or a DataView. */
  viewAs(buffer: ArrayBuffer, kind: unknown, byteOffset: number, length: number): List;
  /** Copies elements between typed arrays of one class. */
  move(to: List, toStart: number, from: List, fromStart: number, count: number): void;
  haveOneClass(first: List, second: List): boolean;
  isNodeBuffer(list: List): boolean;
  asNodeBuffer(bytes: Uint8Array): Uint8Array;
  /** A DataView of the same bytes. */
  dataViewOf(bytes: Uint8Array): DataView;
  refuseEncoding(): never;
  /** ToIntegerOrInfinity, within 2^52. */
  integer(value: unknown): number;
  /** A position as `slice` takes it: from the end if it is negative, and within the length. */
  position(given: number | undefined, length: number, fallback: number): number;
  /** Sorts the first elements of a list that has no holes. */
  mergeSort(list: List, length: number, compare: Callback): void;
  /** How a typed array sorts by default. */
  compareNumbers: Callback;
  /** How a plain array does. It takes only strings, since anything else would have to become one. */
  compareTexts: Callback;
  refuseDefaultSort(): never;
  refuseKey(): never;
  refuseOrder(): never;
  decimalFrom(text: string, isWhole: boolean): number;
  refuseDigits(): never;
  /** Refuses anything but a string. */
  text(value: unknown): string;
  /** Whether `trim` removes a code unit. */
  isSpace(unit: number): boolean;
  codePointFrom(text: List, index: number): List;
  /** An iterator that is at the start of a list, with one of the three methods below as its `next`. */
  iterator(list: List, next: Callback): unknown;
  nextKey: Callback;
  nextValue: Callback;
  nextEntry: Callback;
  itself: Callback;
  refuseClosing(): never;
  roundPartials(partials: number[], units: number): number;
  /** Adds all that a list iterates over to a plain array. */
  append(target: List, source: List): void;
}
