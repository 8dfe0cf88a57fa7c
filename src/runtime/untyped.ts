import type { Reference } from "./reference.js";

/**
 * The type of bindings that are made while the program runs, of which TypeScript knows nothing. It allows any
 * member and any call. {@link generateInterface} writes bindings with exact types.
 */
export interface Untyped {
  /** Calls it as a function. */
  (...args: unknown[]): Untyped & Reference;
  /** Calls it as a constructor. */
  new (...args: unknown[]): Untyped & Reference;
  /** Any member can be read. */
  [name: string]: Untyped & Reference;
  /** Goes through its elements, if it is a container. */
  [Symbol.iterator](): Iterator<Untyped & Reference>;
}
