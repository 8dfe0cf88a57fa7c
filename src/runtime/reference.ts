import { inspect } from "node:util";
import { describe } from "../ir/errors.js";
import { bufferAt, koffi } from "./koffi.js";

/** Something that native memory or code lasts as long as. */
export interface Owner {
  readonly isDisposed: boolean;
  /** Is told of each buffer over its memory, which no check can guard. */
  noteView?(buffer: ArrayBuffer): void;
}

export interface Pointer {
  readonly address: bigint;
  /** Kept alive by the reference, which cannot be used once this is disposed. */
  readonly owner: Owner | undefined;
}

export let pointerOf: (reference: Reference) => Pointer;

/** An address in native memory. It has no properties of its own making: see {@link addressOf} and {@link viewOf}. */
export class Reference {
  readonly #pointer: Pointer;

  /** @internal */
  constructor(pointer: Pointer) {
    this.#pointer = pointer;
  }

  static {
    pointerOf = (reference) => reference.#pointer;
  }

  /** @internal */
  [inspect.custom](): string {
    return `Reference <0x${this.#pointer.address.toString(16)}>`;
  }
}

/** Any of JavaScript's numeric arrays. */
export type TypedArray =
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | BigInt64Array
  | BigUint64Array
  | Float32Array
  | Float64Array;

export const disposedError = (what: string): Error => new ReferenceError(`${what} has been disposed`);

/** The address of a reference, or of a typed array's first element. It is good only while that is alive. */
export function addressOf(target: Reference | ArrayBufferView): bigint {
  if (ArrayBuffer.isView(target)) return koffi().address(target);
  if (!(target instanceof Reference))
    throw new TypeError(`addressOf takes a reference or a typed array; got ${describe(target)}`);
  const { address, owner } = pointerOf(target);
  if (owner?.isDisposed) throw disposedError("the memory of this reference");
  return address;
}

const viewOwners = new WeakMap<ArrayBuffer, Reference>();

/** A typed array over the memory at `reference`, with no copy. Nothing can check that `length` elements are there. */
export function viewOf<View extends TypedArray>(
  reference: Reference,
  kind: { new (buffer: ArrayBuffer): View; BYTES_PER_ELEMENT: number },
  length: number,
): View {
  if (!Number.isSafeInteger(length) || length < 0)
    throw new RangeError(`a view's length must be a whole number; got ${describe(length)}`);
  const buffer = bufferAt(addressOf(reference), length * kind.BYTES_PER_ELEMENT);
  viewOwners.set(buffer, reference);
  pointerOf(reference).owner?.noteView?.(buffer);
  return new kind(buffer);
}
