// What the C++ of a shim and the JavaScript that calls it must agree on. Both sides take it from here. Stored shims were
// compiled with these values, so none of them may change.

/**
 * Each instance of a JavaScript subclass has a link, an array of words: the callback for its destruction, its id, the slot that
 * `super` is bypassing, and then a callback, or 0, for each virtual method.
 */
export const linkWords = { onDestroy: 0, id: 1, bypass: 2, firstSlot: 3 };

/**
 * An entry's result has no room to say that it threw, but `errno` is read after every call, and C never makes it negative. So
 * an entry leaves what it caught in one of a ring of slots, and sets `errno` to `firstExceptionCode` less the slot's number.
 */
export const firstExceptionCode = -1000;
export const exceptionSlots = 256;

/** The slot that a call has left an exception in, if its `errno` names one. */
export function exceptionSlotOf(errno: number): number | undefined {
  const slot = firstExceptionCode - errno;
  return slot >= 0 && slot < exceptionSlots ? slot : undefined;
}

/** The functions that every C++ shim has, besides its entries. */
export const supportFunctions = {
  /** Leaves the exception that is being handled in a slot. */
  caught: "tsllvm_caught",
  /** Unwinds C++ after JavaScript has thrown. */
  unwind: "tsllvm_unwind",
  /** Takes the exception out of a slot. */
  exception: "tsllvm_exception",
  /** Drops JavaScript's share of a `shared_ptr`. */
  unshare: "tsllvm_unshare",
  /** Counts the holders of a `shared_ptr`. */
  holders: "tsllvm_holders",
  /** Frees a blob. */
  free: "tsllvm_free",
  /** Destroys what an entry made for its arguments. */
  unmake: "tsllvm_unmake",
};

/** What the entry that steps an iterator gives. An element inside the iterator does not outlast the next step. */
export const stepResults = { end: 0, element: 1, elementInIterator: 2 };
