import { headerOptionNames, type HeaderOptions } from "../headers/parse.js";
import type { NamePattern } from "../headers/patterns.js";

/**
 * A conversion of your own for the option `typeMap`. {@link generateInterface} copies the functions' source into its
 * module, so they must use no variable from outside themselves.
 */
export interface Conversion {
  /** Turns the usual JavaScript form of a value from C into your form. */
  toJs?(value: never): unknown;
  /** Turns your form into the usual one, for a value that goes to C. */
  fromJs?(value: never): unknown;
  /** The generated declarations use this as your form's TypeScript type. The default is `unknown`. */
  type?: string | undefined;
}

/** Options that say which declarations of a header to bind, and how their values are converted. */
export interface BindingOptions extends HeaderOptions {
  /** Functions are looked for in these libraries, besides libc and libm. Each is a name such as `"z"`, or a path. */
  libraries?: readonly string[] | undefined;
  /**
   * Only the declarations in these headers are bound. The default is the header that you name, and the headers of the
   * same library that it includes.
   */
  files?: NamePattern | undefined;
  /**
   * Only these functions and function-like macros are bound. Once you give any of `routines`, `dataTypes` and
   * `variables`, whatever none of them names is left out, apart from constants.
   */
  routines?: NamePattern | undefined;
  /** Only these structs, unions, classes and typedefs are bound, with those that the bound functions need. */
  dataTypes?: NamePattern | undefined;
  /** Only these global variables are bound. */
  variables?: NamePattern | undefined;
  /** Declarations with these names are left out. */
  omit?: NamePattern | undefined;
  /**
   * Lists the pointer parameters that each function fills in, by name or by position from 0, as in `{
   * sqlite3_open: ["ppDb"] }`. You leave them out of the call, which gives an array of its result and their values.
   */
  outputs?: Readonly<Record<string, readonly (string | number)[]>> | undefined;
  /**
   * The function that frees a returned string, as in `{ json_dumps: "free" }`. The call then gives a
   * JavaScript string, and C's copy is freed. If the result is no string, the strings in the outputs are freed.
   */
  freeWith?: Readonly<Record<string, string>> | undefined;
  /** With `"number"`, a 64-bit integer comes as a number, and as a bigint only past 2^53. The default is `"bigint"`. */
  sizes?: "bigint" | "number" | undefined;
  /**
   * The functions that never return, but leave by `longjmp`, as `lua_error` does. A jump across JavaScript would abort
   * Node, so calling one inside a callback first ends the callback, and C then makes the call.
   */
  jumps?: NamePattern | undefined;
  /**
   * Fixes the C types of function-like macros, as in `{ S_ISDIR: { returns: "int", params: ["mode_t"] } }`. A
   * generated folder needs it for each macro whose body does not show the types of its arguments.
   */
  macros?: Readonly<Record<string, { returns: string; params: readonly string[] }>> | undefined;
  /**
   * Gives C types another form in JavaScript. Each key is a typedef's name or a type's spelling, as in `{
   * gboolean: "boolean", "const char *": "pointer" }`.
   */
  typeMap?: Readonly<Record<string, Conversion | "string" | "pointer" | "boolean" | "number">> | undefined;
  /** Instances of C++ templates to bind under names of their own: `"Box<int>"` becomes `Box_int`. */
  templates?: readonly string[] | undefined;
  /**
   * With `"typed"`, each C++ enumerator is an object that knows its enum, and so picks the overload for that enum. The
   * default is `"number"`.
   */
  enums?: "number" | "typed" | undefined;
  /**
   * A generated folder also holds these C++ calls, which convert an argument or use a template. You can take the list
   * from the `calls` of {@link bindingReport}, after running your program with {@link importHeader}.
   */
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

/** A report lists the names that were bound, and those that were not. */
export interface BindingReport {
  /** The paths of the files that {@link generateInterface} wrote. */
  files: string[];
  /** The functions, the function-like macros, and the methods and constructors of classes. */
  routines: string[];
  /** The structs, unions, classes, enums and typedefs. */
  types: string[];
  /** The global variables, and the macros that are evaluated each time that they are read. */
  variables: string[];
  /** The enumerators, and the macros that are constants. */
  constants: string[];
  /**
   * The C++ calls that {@link importHeader} has compiled so far, and that a generated folder would lack. The
   * option `calls` takes this list.
   */
  calls: string[];
  /** The declarations that could not be bound, each for the reason that is given. */
  skipped: { kind: "routine" | "type" | "field" | "variable" | "macro" | "template"; name: string; reason: string }[];
}
