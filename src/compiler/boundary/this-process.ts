// The machine for code that is compiled and called in this process.
import { totalmem } from "node:os";
import { types } from "node:util";
import { getHeapStatistics } from "node:v8";
import { bufferAt } from "../../runtime/koffi.js";
import { specialize } from "../../runtime/native-function.js";
import { addressOf } from "../../runtime/reference.js";
import { warnOnce } from "../front/warnings.js";
import { nativeMachine } from "./machine.js";
import { isReferenceTo, referenceAt } from "./references.js";

export const thisProcess = nativeMachine(
  {
    specialize,
    isProxy: types.isProxy,
    isBuffer: types.isAnyArrayBuffer,
    warn: warnOnce,
    references: {
      addressOf: (member, value) => (isReferenceTo(member, value) ? Number(addressOf(value)) : undefined),
      at: referenceAt,
    },
  },
  {
    addressOf,
    bufferAt,
    sizes: () => ({
      machine: Math.min(totalmem(), process.constrainedMemory() || Infinity),
      heap: getHeapStatistics().heap_size_limit,
    }),
  },
);
