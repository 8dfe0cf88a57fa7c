import { host } from "../../toolchain/platforms.js";
import { bufferAt, libc } from "../runtime/koffi.js";

/** Which end of each array touches memory that faults. Only one can, unless its size is a whole number of pages. */
export type Edge = "end" | "start";

const pageSize = host.isPosix ? (libc("getpagesize", "int32")() as number) : 4096;
/** Wide, so that a wild index faults too. It takes address space, and no memory. */
const guardSize = 2 ** 28;

/** Each takes address space, so any further arrays of a case go without. */
const mostGuarded = 256;

/** For each array of a case, where its pages start, by their size. */
const regions = new Map<string, bigint>();

/** Gives where the pages start, between two guards. */
function mapOnPosix(size: number): bigint | undefined {
  const [noAccess, readWrite] = [0, 3];
  const mmap = libc("mmap", "int64", "int64", "int64", "int32", "int32", "int32", "int64");
  const base = BigInt(mmap(0, size + 2 * guardSize, noAccess, host.privateMapping, -1, 0) as number);
  const start = base + BigInt(guardSize);
  return base !== -1n && libc("mprotect", "int32", "int64", "int64", "int32")(start, size, readWrite) === 0
    ? start
    : undefined;
}

function mapOnWindows(size: number): bigint | undefined {
  const [commit, reserve, noAccess, readWrite] = [0x1000, 0x2000, 1, 4];
  const allocate = libc("VirtualAlloc", "void *", "void *", "int64", "uint32", "uint32");
  const base = allocate(null, size + 2 * guardSize, reserve, noAccess) as bigint | null;
  return (base && (allocate(base + BigInt(guardSize), size, commit, readWrite) as bigint | null)) ?? undefined;
}

function regionFor(index: number, size: number): bigint {
  const key = `${index} ${size}`;
  const known = regions.get(key);
  if (known) return known;
  const start = host.isPosix ? mapOnPosix(size) : mapOnWindows(size);
  if (start === undefined) throw new Error(`cannot map ${size} bytes between guard pages`);
  regions.set(key, start);
  return start;
}

/** A buffer with no bytes has no address, so an empty array is a view of one that has these. */
const leastBufferSize = 16;

/** Memory for array `index` of a case, good until that is placed again. Unless it is empty, it is all of its buffer. */
export function againstGuard(size: number, index: number, edge: Edge): Uint8Array<ArrayBuffer> {
  if (index >= mostGuarded) return new Uint8Array(size);
  const [room, length] = [Math.max(pageSize, 2 ** Math.ceil(Math.log2(size))), size || leastBufferSize];
  const start = regionFor(index, room);
  if (edge === "start") return new Uint8Array(bufferAt(start, length), 0, size);
  return new Uint8Array(bufferAt(start + BigInt(room - length), length), length - size);
}
