import { calls, noteRawFailure, throwFailure } from "./call-state.js";
import { bufferAt, libc } from "./koffi.js";

let cell: Int32Array | undefined;

/** This thread's `errno`. Reading it through a view takes a nanosecond, so it can be read the moment a call returns. */
export function errnoCell(): Int32Array {
  if (cell) return cell;
  const locate = libc(process.platform === "darwin" ? "__error" : "__errno_location", "void *");
  return (cell = new Int32Array(bufferAt(locate() as bigint, 4)));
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
