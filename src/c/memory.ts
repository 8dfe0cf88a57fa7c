// Native memory, and who owns it: an ArrayBuffer of ours, a user's typed array, or C itself.
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { releaseWhenIdle } from "../runtime/call-state.js";
import { writeWhole, type Codec } from "../runtime/codec.js";
import { viewAt } from "../runtime/foreign-memory.js";
import {
  Reference,
  addressOf,
  bufferOwners,
  disposedError,
  pointerOf,
  type Owner,
  type Pointer,
} from "../runtime/reference.js";

/** What memory needs to know of the type that it holds. */
interface Sized {
  readonly size: number;
  readonly align: number;
  /** Gives its name, for messages. */
  toString(): string;
}

/** A value's address and type, with its owner and a view that reads it. */
export class MemoryPlace<T extends Sized> implements Pointer {
  constructor(
    readonly type: T,
    readonly address: bigint,
    readonly owner: Owner | undefined,
    readonly view: DataView,
    readonly offset: number,
    /** How many bytes are known to be there; Infinity in memory that is not ours. */
    readonly room: number,
  ) {}

  /** The place `offset` bytes in. */
  at<Inner extends Sized>(type: Inner, offset: number): MemoryPlace<Inner> {
    const address = this.address + BigInt(offset);
    if (this.room === Infinity) return foreignPlace(type, address, this.owner);
    if (offset < 0) throw new RangeError(`nothing is known to be before this ${this.type}`);
    if (offset + type.size > this.room)
      throw new RangeError(`${type} takes ${type.size} bytes, and only ${Math.max(this.room - offset, 0)} are there`);
    return new MemoryPlace(type, address, this.owner, this.view, this.offset + offset, this.room - offset);
  }

  checkAlive(): void {
    if (this.owner?.isDisposed) throw disposedError(`this ${this.type}`);
  }

  /** What the pointers in this memory point into, by their addresses. */
  get kept(): Map<unknown, unknown> {
    return this.owner?.kept ?? keptForForeign;
  }

  /** Writes all of a value, or if any part of it is refused, nothing. */
  store(codec: Codec, offset: number, value: unknown, where: string): void {
    this.checkAlive();
    writeWhole(codec, this.view, this.offset + offset, value, where, (at, target) => {
      const address = this.address + BigInt(at - this.offset);
      if (target instanceof Reference) pointerOf(target).owner?.notePointer?.();
      if (target === null) this.kept.delete(address);
      else this.kept.set(address, target);
    });
  }
}

/** Nothing tells us when C is done with its own memory, so what it points to is kept until the pointer is overwritten. */
const keptForForeign = new Map<unknown, unknown>();

// Making a view of foreign memory takes microseconds, so views of whole windows are shared.
const windowBits = 16;
const mostWindows = 256;
const windows = new Map<number, DataView>();

export function foreignPlace<T extends Sized>(type: T, address: bigint, owner: Owner | undefined): MemoryPlace<T> {
  const position = Number(address);
  // The first window would start at null, and a number does not hold every address.
  if (type.size > 2 ** windowBits || position < 2 ** windowBits || position > Number.MAX_SAFE_INTEGER) {
    return new MemoryPlace(type, address, owner, viewAt(address, type.size), 0, Infinity);
  }
  const offset = position % 2 ** windowBits;
  let view = windows.get(position - offset);
  if (!view) {
    if (windows.size >= mostWindows) windows.clear();
    windows.set(position - offset, (view = viewAt(address - BigInt(offset), 2 ** (windowBits + 1))));
  }
  return new MemoryPlace(type, address, owner, view, offset, Infinity);
}

/** A closed port. A buffer that is transferred to it is freed at once, without waiting for the collector. */
let sink: MessagePort | undefined;

/** Memory in an ArrayBuffer, which the collector frees and knows the size of. */
class Allocation implements Owner {
  isDisposed = false;
  private keptMap: Map<unknown, unknown> | undefined = undefined;
  private isPointedTo = false;

  constructor(private buffer: ArrayBuffer) {
    bufferOwners.set(buffer, this);
  }

  get kept(): Map<unknown, unknown> {
    return (this.keptMap ??= new Map());
  }

  notePointer(): void {
    this.isPointedTo = true;
  }

  noteView(): void {
    this.isPointedTo = true;
  }

  dispose(): void {
    if (this.isDisposed) return;
    this.isDisposed = true;
    // Moving the memory out of its buffer empties every typed array over it.
    const { buffer } = this;
    this.buffer = structuredClone(buffer, { transfer: [buffer] });
    // While a pointer field holds its address, C may still follow that, so the bytes stay until they are collected.
    if (this.isPointedTo) return;
    releaseWhenIdle(this, () => {
      this.keptMap = undefined;
      if (!sink) (sink = new MessageChannel().port1).close();
      sink.postMessage(null, [this.buffer]);
    });
  }
}

/** Zeroed memory for `type`, of `size` bytes. */
export function allocate<T extends Sized>(type: T, size: number): MemoryPlace<T> {
  // The allocator gives 16 bytes' alignment, and an empty buffer would have no address.
  const buffer = new ArrayBuffer(Math.max(size, 1) + (type.align > 16 ? type.align : 0));
  const start = addressOf(new Uint8Array(buffer));
  const skip = Number(-start & BigInt(type.align - 1));
  return new MemoryPlace(type, start + BigInt(skip), new Allocation(buffer), new DataView(buffer), skip, size);
}

export function placeInArray<T extends Sized>(type: T, array: ArrayBufferView): MemoryPlace<T> {
  const { buffer, byteOffset, byteLength } = array;
  let owner = bufferOwners.get(buffer);
  if (!owner) bufferOwners.set(buffer, (owner = { isDisposed: false, kept: new Map() }));
  return new MemoryPlace(type, addressOf(array), owner, new DataView(buffer), byteOffset, byteLength).at(type, 0);
}

const finalizers = new FinalizationRegistry<() => void>((finalize) => finalize());

/** Something of C's that is released once, on disposal or collection. */
export class Finalized implements Owner {
  private isReleased = false;
  private hasViews = false;
  private keptMap: Map<unknown, unknown> | undefined = undefined;

  /** `release` must not refer to this. `parent` is what it came from, and lasts no longer than. */
  constructor(
    private readonly release: () => void,
    private readonly parent?: Owner,
  ) {
    finalizers.register(this, release, this);
  }

  get isDisposed(): boolean {
    return this.isReleased || this.parent?.isDisposed === true;
  }

  get holder(): Owner | undefined {
    return this.parent;
  }

  get kept(): Map<unknown, unknown> {
    return (this.keptMap ??= new Map());
  }

  noteView(): void {
    this.hasViews = true;
  }

  /** Gives up the thing without releasing it, because native code has taken it over. */
  forget(): void {
    this.isReleased = true;
    finalizers.unregister(this);
  }

  /** For what was lent to a call that has ended, and so need not wait for the calls around that. */
  releaseNow(): void {
    if (this.isReleased) return;
    this.forget();
    this.release();
  }

  dispose(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    // A typed array over foreign memory cannot be emptied, so the release waits for the collector.
    if (this.hasViews) return;
    finalizers.unregister(this);
    releaseWhenIdle(this, this.release);
  }
}
