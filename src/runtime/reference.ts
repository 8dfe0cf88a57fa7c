import type { inspect } from "node:util";
import { describe } from "../ir/errors.js";
import { inspectCustom } from "../ir/inspection.js";
import { bufferAt, koffi } from "./koffi.js";

/** Something that native memory or code lasts as long as. */
export interface Owner {
  readonly isDisposed: boolean;
  /** Is told of each buffer over its memory, which no check can guard. */
  noteView?(buffer: ArrayBuffer): void;
  /** Is told when its address is stored in native memory. */
  notePointer?(): void;
  /** What the pointers in its memory point into, by their addresses. */
  readonly kept?: Map<unknown, unknown>;
  /** What its memory may belong to, and so must last while that is in use. */
  readonly holder?: Owner | undefined;
  dispose?(): void;
}

export interface Pointer {
  readonly address: bigint;
  /** Kept alive by the reference, which cannot be used once this is disposed. */
  readonly owner: Owner | undefined;
  /** How many bytes are known to be there. */
  readonly room?: number;
  /** For a C++ object, which is no C type. */
  readonly cppClass?: string;
}

/** A typed array keeps its buffer alive, and through this, the owner of the memory. */
export const bufferOwners = new WeakMap<ArrayBufferLike, Owner>();

/** The machine code of native functions. */
export const codePointers = new WeakMap<object, Pointer>();

/** The owner of what a reference, a typed array or a native function points at. */
export function ownerOf(value: unknown): Owner | undefined {
  if (typeof value === "function") return codePointers.get(value)?.owner;
  return ArrayBuffer.isView(value) ? bufferOwners.get(value.buffer) : pointerIn(value)?.owner;
}

export function disposeOwner(owner: Owner | undefined): void {
  // A library is disposed through its engine, and not through a reference to one of its globals.
  if (!owner?.dispose || "description" in owner)
    throw new TypeError("this memory is not ours to free; c.withFinalizer says how to");
  owner.dispose();
}

export let pointerOf: (reference: Reference) => Pointer;

/** The same for any value. It is quicker than `instanceof`, which walks the prototypes. */
export let pointerIn: (value: unknown) => Pointer | undefined;

/** The keys of the methods behind `p[1]` and `p[1] = x`. */
export const getElement = Symbol("getElement");
export const setElement = Symbol("setElement");

/** The same as `inspect.custom`, with no need of Node. */
const custom: typeof inspect.custom = inspectCustom as never;

/**
 * A reference is how JavaScript holds a pointer, which is an address in native memory. Native functions return
 * references and take them. {@link addressOf} gives the address as a number, and {@link viewOf} gives the memory there.
 * Those are not methods, so that their names cannot clash with the fields of a C struct.
 *
 * @example
 * ```ts
 * import { ExecutionEngine, Module, Reference, i32, ptr } from "tsllvm";
 *
 * const mod = new Module();
 * const answer = mod.addGlobal("answer", i32.const(42));
 * const find = mod.define("find", ptr, [], (b) => b.ret(answer));
 * const read = mod.define("read", i32, [ptr], (b, pointer) => b.ret(b.load(i32, pointer)));
 *
 * const engine = await ExecutionEngine.create(mod);
 * const reference = engine.function(find)();
 * reference instanceof Reference; // => true
 * engine.function(read)(reference); // => 42
 * ```
 */
export class Reference {
  readonly #pointer: Pointer;

  /** @internal */
  constructor(pointer: Pointer) {
    this.#pointer = pointer;
  }

  static {
    // A reference to a function is a function, which cannot have the private field.
    pointerOf = (reference) =>
      typeof reference === "function" ? (codePointers.get(reference) as Pointer) : reference.#pointer;
    pointerIn = (value) => {
      if (typeof value === "object") return value !== null && #pointer in value ? value.#pointer : undefined;
      return typeof value === "function" && value instanceof Reference ? codePointers.get(value) : undefined;
    };
  }

  /**
   * Frees the memory at the end of a `using` declaration's block, as `c.dispose` does. It throws if JavaScript does not
   * own the memory.
   */
  [Symbol.dispose](): void {
    disposeOwner(pointerOf(this).owner);
  }

  /** @internal */
  [getElement](key: string): unknown {
    const { cppClass } = pointerOf(this);
    if (cppClass) throw new TypeError(`an instance of ${cppClass} has no element ${key}; its operator[] is index()`);
    throw new TypeError(`this reference has no type, so it has no element ${key}; give it one with a type's wrap`);
  }

  /** @internal */
  [setElement](key: string, _value: unknown): void {
    this[getElement](key);
  }

  /** @internal */
  [custom](): string {
    return `Reference <0x${pointerOf(this).address.toString(16)}>`;
  }
}

const isIndex = (key: string | symbol): key is string => typeof key === "string" && /^-?\d/.test(key);

// A Proxy at the end of the prototypes sees the indices, and leaves fields and `instanceof Reference` at full speed.
Object.setPrototypeOf(
  Reference.prototype,
  new Proxy(
    {},
    {
      get: (target, key, reference: Reference): unknown =>
        isIndex(key) ? reference[getElement](key) : Reflect.get(target, key, reference),
      set(target, key, value, reference: Reference): boolean {
        if (isIndex(key)) reference[setElement](key, value);
        else if (!Reflect.set(target, key, value, reference))
          throw new TypeError(`cannot add "${String(key)}": the fields are ${Object.keys(reference).join(", ")}`);
        return true;
      },
    },
  ),
);

/** Any of JavaScript's typed arrays. */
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

/** A function of an engine or a C routine, whatever its parameters are. */
export interface NativeCallable {
  /** Runs the code. */
  (...args: never[]): unknown;
  /** The form that runs on another thread. Having it tells a native function from a JavaScript one. */
  readonly async: unknown;
}

export const disposedError = (what: string): Error => new ReferenceError(`${what} has been disposed`);

/**
 * Gives the address of a reference, of a native function, or of a typed array's first element. The address does not
 * keep its target alive, so hold on to the target for as long as you use the address.
 *
 * @example
 * ```ts
 * import { addressOf } from "tsllvm";
 *
 * const xs = new Float64Array(4);
 * addressOf(xs.subarray(1)) - addressOf(xs); // => 8n
 * ```
 */
export function addressOf(target: Reference | ArrayBufferView | NativeCallable): bigint {
  if (ArrayBuffer.isView(target)) return koffi().address(target);
  const isFunction = typeof target === "function";
  const pointer = isFunction ? codePointers.get(target) : pointerIn(target);
  if (!pointer)
    throw new TypeError(
      `addressOf takes a reference or a typed array, or a function of an engine or of C; got ${describe(target)}`,
    );
  if (pointer.owner?.isDisposed)
    throw disposedError(isFunction ? `the code of ${target.name}` : "the memory of this reference");
  return pointer.address;
}

/**
 * Gives a typed array over the memory at `reference`. Nothing is copied, so writing to the array changes that memory.
 * tsllvm seldom knows how much memory is there, and a `length` that is too great can crash the process.
 *
 * @example
 * ```ts
 * import { ExecutionEngine, Module, arrayType, i32, viewOf } from "tsllvm";
 *
 * const mod = new Module();
 * const primes = mod.addGlobal("primes", arrayType(i32, 3).const([2, 3, 4]));
 *
 * const variable = (await ExecutionEngine.create(mod)).global(primes);
 * viewOf(variable.reference, Int32Array, 3)[2] = 5;
 * variable.value; // => [2, 3, 5]
 * ```
 */
export function viewOf<View extends TypedArray>(
  reference: Reference,
  kind: { new (buffer: ArrayBuffer): View; BYTES_PER_ELEMENT: number },
  length: number,
): View {
  if (!Number.isSafeInteger(length) || length < 0)
    throw new RangeError(`a view's length must be a whole number; got ${describe(length)}`);
  const [address, size] = [addressOf(reference), length * kind.BYTES_PER_ELEMENT];
  const { owner, room = Infinity } = pointerOf(reference);
  if (size > room) throw new RangeError(`a view of ${length} takes ${size} bytes, and only ${room} are there`);
  const buffer = bufferAt(address, size);
  if (owner) bufferOwners.set(buffer, owner);
  owner?.noteView?.(buffer);
  return new kind(buffer);
}
