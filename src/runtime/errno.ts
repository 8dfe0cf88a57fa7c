import { host } from "../../toolchain/platforms.js";
import { calls, noteRawFailure, throwFailure } from "./call-state.js";
import { allowsViews, bufferAt, koffi, libc } from "./koffi.js";

export interface ErrnoCell {
  0: number;
}

let cell: ErrnoCell | undefined;

/** koffi keeps a copy of `errno` from one call to the next. */
const throughKoffi: ErrnoCell = {
  get 0(): number {
    return koffi().errno();
  },
  set 0(value: number) {
    koffi().errno(value);
  },
};

/** This thread's `errno`. Reading it through a view takes a nanosecond, so it can be read the moment a call returns. */
export function errnoCell(): ErrnoCell {
  if (cell) return cell;
  if (!allowsViews()) return (cell = throughKoffi);
  return (cell = new Int32Array(bufferAt(libc(host.errnoFunction, "void *")() as bigint, 4)) as Int32Array & ErrnoCell);
}

/** What the wrappers from `bindFunction` do around a call, for calls that have no such wrapper. */
export function callCapturingErrno(call: () => unknown, ...held: unknown[]): unknown {
  const errno = errnoCell();
  let value: unknown;
  calls.depth++;
  try {
    errno[0] = 0;
    value = call();
    calls.errno = errno[0];
  } catch (error) {
    noteRawFailure(error);
  }
  calls.depth--;
  if (calls.failure) throwFailure(held);
  return value;
}
