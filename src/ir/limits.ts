/** The bounds past which IR is refused, with the code `limit-exceeded`. */
export const limits = Object.freeze({
  /** The most characters, or bytes, that may be given to `parseModule`. */
  sourceSize: 500 * 2 ** 20,
  /** The most levels of types, constants or inline metadata that may be written inside one another. */
  nesting: 500,
  /** The most bits in an integer type. This is LLVM's own bound. */
  integerWidth: 2 ** 23,
});
