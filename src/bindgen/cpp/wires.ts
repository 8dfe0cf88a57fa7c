import type { ResolvedType } from "../../headers/model.js";
import type { Generator } from "../generator.js";

/** A `view` is a result that stays where it is, as an element does of a container that is only lent. */
export type Direction = "argument" | "result" | "view";

/** Makes a variable of a type from a value, which lasts as long as anything could point into it. */
export type Keep = (type: string, value: string) => string;

/** How a C++ type gets through an `extern "C"` function, where only scalars and pointers go. */
export interface Marshal {
  /** What describes it to the run time. */
  js: string;
  /** The C type that it travels as. */
  wire: string;
  fromWire(value: string, keep: Keep): string;
  toWire(value: string): string;
  tsIn: string;
  tsOut: string;
  /** What travels is a pointer that must not be null. */
  isRequired?: boolean;
  /** It is a reference to a temporary, which an override cannot return. */
  isTemporary?: boolean;
  /** `fromWire` gives a variable in JavaScript's memory, which needs no keeping. */
  isVariable?: boolean;
  /** It is an object of a class in JavaScript, and no copy. */
  isObject?: boolean;
  /** A JavaScript string may be given for it, and so may the key of a plain object. */
  takesString?: boolean | undefined;
  /** As a result, it could point into an argument. */
  mayPoint?: boolean | undefined;
  /** For a container that the call changes: its type, and how it comes back. */
  changed?: { type: string; back: Marshal };
}

export interface Marshalling {
  readonly g: Generator;
  marshal(type: ResolvedType, direction: Direction): Marshal;
}

/** For what need last only until the end of the expression. */
export const keepBriefly: Keep = (type, value) => `tsllvm::lvalue<${type}>(${value})`;

export const packed = (marshal: Marshal, value: string): string =>
  `tsllvm::pack<${marshal.wire}>(${marshal.toWire(value)})`;

export const unpacked = (marshal: Marshal, blob: string, index: number, keep: Keep): string =>
  marshal.fromWire(`tsllvm::unpack<${marshal.wire}>(${blob}, ${index})`, keep);

export const voidResult: Marshal = {
  js: "b.cpp.value(c.void)",
  wire: "void",
  tsIn: "void",
  tsOut: "void",
  fromWire: (x) => `(void)${x}`,
  toWire: (x) => `(void)(${x})`,
};
