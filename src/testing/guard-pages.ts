import { bufferAt, libc } from "../runtime/koffi.js";
import type { TypedArray } from "../runtime/reference.js";
import { kindOf } from "./outcome.js";

/** Which end of each array touches memory that faults. Only one can, unless its size is a whole number of pages. */
export type Edge = "end" | "start";

const mmap = libc("mmap", "int64", "int64", "int64", "int32", "int32", "int32", "int64");
const mprotect = libc("mprotect", "int32", "int64", "int64", "int32");
const pageSize = libc("getpagesize", "int32")() as number;
const [noAccess, readWrite, privateAnonymous] = [0, 3, process.platform === "darwin" ? 0x1002 : 0x22];
/** Wide, so that a wild index faults too. It takes address space, and no memory. */
const guardSize = 2 ** 28;

/** For each parameter, where its pages start, by their size. */
const regions = new Map<string, bigint>();

function regionFor(index: number, size: number): bigint {
  const key = `${index} ${size}`;
  const known = regions.get(key);
  if (known) return known;
  const base = BigInt(mmap(0, size + 2 * guardSize, noAccess, privateAnonymous, -1, 0) as number);
  const start = base + BigInt(guardSize);
  if (base === -1n || mprotect(start, size, readWrite) !== 0)
    throw new Error(`cannot map ${size} bytes between guard pages`);
  regions.set(key, start);
  return start;
}

/** A copy of argument `index`, good until that is placed again. */
export function againstGuard(array: TypedArray, index: number, edge: Edge): TypedArray {
  const size = Math.max(pageSize, 2 ** Math.ceil(Math.log2(array.byteLength)));
  const whole = new (kindOf(array))(bufferAt(regionFor(index, size), size));
  const copy = edge === "end" ? whole.subarray(whole.length - array.length) : whole.subarray(0, array.length);
  copy.set(array as never);
  return copy;
}
