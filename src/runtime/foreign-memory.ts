// Electron lets no ArrayBuffer lie over memory from outside V8. There, values are copied in and out one at a time.
import { allowsViews, bufferAt, koffi, libc, noViews, type RawFunction } from "./koffi.js";

let memmove: RawFunction | undefined;

function move(to: bigint | Uint8Array, from: bigint | Uint8Array, length: number): void {
  (memmove ??= libc("memmove", "void", "void *", "void *", "uint64"))(to, from, length);
}

/** A copy of native memory. */
export function copyAt(address: bigint, length: number): ArrayBuffer {
  if (allowsViews()) return bufferAt(address, length).slice(0);
  const copy = new Uint8Array(length);
  if (length > 0) move(copy, address, length);
  return copy.buffer;
}

/** Runs `use` on native memory, or on a copy that is written back if it has changed. */
export function withMemory<Result>(address: bigint, length: number, use: (view: DataView) => Result): Result {
  if (allowsViews()) return use(new DataView(bufferAt(address, length)));
  const before = Buffer.from(copyAt(address, length));
  const copy = new Uint8Array(before);
  const result = use(new DataView(copy.buffer));
  if (!before.equals(copy)) move(address, copy, length);
  return result;
}

/** Writes an address in one step, since code on another thread may be reading it. */
export function writeCell(cell: bigint, address: bigint): void {
  if (allowsViews()) Atomics.store(new BigUint64Array(bufferAt(cell, 8)), 0, address);
  else koffi().encode(cell, "uint64", address);
}

/** It has the methods of a DataView, which are added below. */
class CopyingView {
  readonly byteOffset = 0;

  constructor(
    readonly address: bigint,
    readonly byteLength: number,
  ) {}

  get buffer(): never {
    throw noViews();
  }
}

const scratch = new Uint8Array(8);
const scratchView = new DataView(scratch.buffer);

for (const name of Object.getOwnPropertyNames(DataView.prototype).filter((each) => /^[gs]et\w+\d$/.test(each))) {
  const size = Number(name.replace(/\D/g, "")) / 8;
  const method = Reflect.get(DataView.prototype, name) as (...args: unknown[]) => unknown;
  Reflect.set(CopyingView.prototype, name, function (this: CopyingView, offset: number, ...rest: unknown[]): unknown {
    if (!(offset >= 0 && offset + size <= this.byteLength))
      throw new RangeError("Offset is outside the bounds of the DataView");
    const at = this.address + BigInt(offset);
    if (name.startsWith("get")) move(scratch, at, size);
    const value = method.call(scratchView, 0, ...rest);
    if (name.startsWith("set")) move(at, scratch, size);
    return value;
  });
}

/** Reads and writes native memory. Its `buffer` is there only where views are allowed. */
export const viewAt = (address: bigint, length: number): DataView =>
  allowsViews() ? new DataView(bufferAt(address, length)) : (new CopyingView(address, length) as unknown as DataView);

/** The bytes of part of a view, to be read and not kept. */
export function bytesToRead(view: DataView, offset: number, length: number): Buffer {
  if (view instanceof CopyingView) return Buffer.from(copyAt(view.address + BigInt(offset), length));
  return Buffer.from(view.buffer, view.byteOffset + offset, length);
}
