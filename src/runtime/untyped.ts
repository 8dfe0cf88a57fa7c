import type { Reference } from "./reference.js";

/** Bindings whose types tsc does not know. `generateInterface` writes ones that it does. */
export interface Untyped {
  (...args: unknown[]): Untyped;
  new (...args: unknown[]): Untyped & Reference;
  [name: string]: Untyped & Reference;
  [Symbol.iterator](): Iterator<Untyped & Reference>;
}
