/** The bounds past which IR is refused, with the code `limit-exceeded`. */
export const limits = Object.freeze({
  /** Characters of text (or bytes) given to `parseModule`. */
  sourceSize: 500 * 2 ** 20,
  /** Levels of types, constants or inline metadata written inside one another. */
  nesting: 500,
  /** Bits in an integer type. This is LLVM's own bound. */
  integerWidth: 2 ** 23,
});
