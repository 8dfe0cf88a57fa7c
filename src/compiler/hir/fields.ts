// An object's fields are named by strings. Those that stand for no ordinary property start with a NUL, which keeps them
// apart from the names in the program.
import { identityOf } from "./types.js";

const hiddenMark = "\0";

export const hidden = (name: string): string => hiddenMark + name;
export const isHidden = (field: string): boolean => field.startsWith(hiddenMark);
/** Whether a field stands for a private member of a class, such as `#x`. */
export const isPrivateField = (field: string): boolean => field.startsWith(hidden("#"));
/** How a field is written in messages and in printed HIR. */
export const showField = (field: string): string => field.replaceAll(hiddenMark, "");

export const [prototypeField, parentField] = [hidden("prototype"), hidden("parent")];
/** On an object that JavaScript has passed in, it holds the list of its keys. Equal lists are one array. */
export const keysField = hidden("keys");

export const symbolsByField = new Map<string, symbol>();

/** The field that stands for a property whose key is a symbol. */
export function fieldOfSymbol(symbol: symbol): string {
  const field = hidden(`symbol ${identityOf(symbol as never)}`);
  symbolsByField.set(field, symbol);
  return field;
}

export const iteratorField = fieldOfSymbol(Symbol.iterator);
export const keyOfField = (field: string): string | symbol => symbolsByField.get(field) ?? field;
export const isSymbolField = (field: string): boolean => symbolsByField.has(field);
/** It is set on an object that has been given a property which is not enumerable. */
export const unlistedField = hidden("unlisted");
/** The same, for one that is not writable. */
export const readOnlyField = (name: string): string => hidden(`read-only ${name}`);
