import { headerOptionNames, type HeaderOptions } from "../headers/parse.js";
import type { NamePattern } from "../headers/patterns.js";

/** A conversion of your own. For generated files, the functions are written out, so they must use nothing from outside. */
export interface Conversion {
  /** From the usual JavaScript form of a value to yours. */
  toJs?(value: never): unknown;
  /** From yours to the usual form. */
  fromJs?(value: never): unknown;
  /** Your form's TypeScript type. */
  type?: string | undefined;
}

/** What to bind, and how. */
export interface BindingOptions extends HeaderOptions {
  /** Where the routines are, besides libc and libm: names such as `"z"`, or paths. */
  libraries?: readonly string[] | undefined;
  /** The headers whose declarations to take. The default is the named one, and those of its library that it includes. */
  files?: NamePattern | undefined;
  /** Only these routines and function-like macros. With any of these three, what is not named is left out, apart from constants. */
  routines?: NamePattern | undefined;
  /** Only these structs, unions, classes and typedefs, and those that the routines need. */
  dataTypes?: NamePattern | undefined;
  /** Only these global variables. */
  variables?: NamePattern | undefined;
  /** Names to leave out. */
  omit?: NamePattern | undefined;
  /** For each routine, the pointer parameters that it fills in, by name or position from 0. They are returned. */
  outputs?: Readonly<Record<string, readonly (string | number)[]>> | undefined;
  /** For each routine that returns a string which the caller must free, or else fills some in, what frees it. */
  freeWith?: Readonly<Record<string, string>> | undefined;
  /** With `"number"`, integers of 64 bits come as numbers, and as bigints only past 2^53. */
  sizes?: "bigint" | "number" | undefined;
  /** The routines that leave by `longjmp`. In a callback, C makes such a call once the callback has returned. */
  jumps?: NamePattern | undefined;
  /** The C types of function-like macros that do more than forward to a function. */
  macros?: Readonly<Record<string, { returns: string; params: readonly string[] }>> | undefined;
  /** Other forms for types, by typedef name or spelling. */
  typeMap?: Readonly<Record<string, Conversion | "string" | "pointer" | "boolean" | "number">> | undefined;
  /** Instances of C++ templates to give names to, and for a generated folder to hold, such as `"Box<int>"`. */
  templates?: readonly string[] | undefined;
  /** In C++, `"typed"` makes enumerators values of their own, which pick the overloads for their enums. The default is `"number"`. */
  enums?: "number" | "typed" | undefined;
  /** For a generated folder: C++ calls to hold besides the declared ones, as a report's `calls` lists them. */
  calls?: readonly string[] | undefined;
}

export const bindingOptionNames = [
  ...headerOptionNames,
  "libraries",
  "files",
  "routines",
  "dataTypes",
  "variables",
  "omit",
  "outputs",
  "freeWith",
  "sizes",
  "jumps",
  "macros",
  "typeMap",
  "templates",
  "enums",
  "calls",
];

/** What was bound, and what was not. */
export interface BindingReport {
  /** The files that were written. */
  files: string[];
  /** Functions, function-like macros, and the methods and constructors of classes. */
  routines: string[];
  types: string[];
  variables: string[];
  constants: string[];
  /** What `importHeader` has had clang work out so far, and a generated folder would lack. The option `calls` takes it. */
  calls: string[];
  skipped: { kind: "routine" | "type" | "field" | "variable" | "macro" | "template"; name: string; reason: string }[];
}
