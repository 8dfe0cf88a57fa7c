// A rank says how well a JavaScript value fits a C++ parameter, and the overload whose ranks have the lowest sum is called.
// 0 is a perfect fit. The numbers matter only in how they compare, so they are all here. Fractions only break ties.

/** A number's rank is the place of the type in this list, so a whole number prefers `int`, and any other `double`. */
export const forWholeNumber = ["s32", "u32", "s64", "u64", "double", "s16", "u16", "s8", "u8", "float"];
export const forBigint = ["s64", "u64"];

/** An object's rank is its distance from the parameter's class, and one of these for how it is passed. */
export const passingRanks = { reference: 0, value: 0.05, pointer: 0.1, shared: 0.2, unique: 0.3, moved: 0.5 };

export const ranks = {
  constObject: 0.01,
  /** An rvalue reference loses to a const one. */
  rvalueReference: 0.02,
  /** `long` comes before `long long`. */
  longLong: 0.25,
  string: 1,
  span: 1,
  function: 1,
  functionOfOtherLength: 1.5,
  nullAsFunction: 2,
  stringView: 2,
  /** An array for a vector of numbers, unless it is a typed array of just those. */
  convertedNumbers: 2,
  enumeratorAsNumber: 3,
  /** A whole number that only a float holds exactly, such as -0. */
  inexactInteger: 11,
  numberAsEnum: 12,
  /** A value for an optional, a tuple, a variant or a list in braces. */
  wrapped: 14,
  structCopy: 15,
  /** A plain value that is copied for a pointer. */
  literal: 16,
  voidPointer: 20,
  /** An array for a set, or a plain object for a map. */
  otherCollection: 20,
  bytesAsString: 25,
  userData: 30,
  /** A value that does not fit at all, where overloads are put in order for clang to convert it. */
  misfit: 1000,
};

/** Sums that differ by less than this are equal, since fractions do not add exactly. */
export const rankTolerance = 1e-6;
