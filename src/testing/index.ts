// The entry point tsllvm/testing.
export { checkEquivalent, type EquivalenceOptions } from "./check.js";
export { EquivalenceError, type EquivalenceErrorCode } from "./report.js";
