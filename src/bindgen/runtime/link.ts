/**
 * Each instance of a JavaScript subclass has a link, an array of words: the callback for its destruction, its id, the slot that
 * `super` is bypassing, and then a callback, or 0, for each virtual method.
 */
export const linkWords = { onDestroy: 0, id: 1, bypass: 2, firstSlot: 3 };

/** A shim that has caught an exception sets `errno` to this, less the number of the slot where it left it. */
export const firstExceptionCode = -1000;
export const exceptionSlots = 256;
