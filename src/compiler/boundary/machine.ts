// What the boundary needs of the place where compiled code runs: this process, or a package's native code or WebAssembly.
// Packages carry the boundary with them, so all that a call uses must work with nothing of Node's but what comes from here.
import type { Member } from "../hir/types.js";
import { wordSize } from "../lower/layout.js";
import { Arena, Arenas, Words } from "./memory.js";

export type View = ArrayBufferView | ArrayBufferLike;

export const bufferOf = (view: View): ArrayBufferLike => (ArrayBuffer.isView(view) ? view.buffer : view);

/** What JavaScript's engine offers. */
export interface Host {
  /** Compiles a function from source, with some values in scope. It gives nothing where that is forbidden. */
  specialize<Made>(scope: Record<string, unknown>, source: string): Made | undefined;
  isProxy(value: object): boolean;
  isBuffer(value: unknown): boolean;
  /** Each message is given once for each `subject`. */
  warn(subject: object, code: "ran-in-order", message: string): void;
  /** Absent where there are no references to C's memory. */
  readonly references?: {
    /** Nothing if the value is not a reference of that kind. */
    addressOf(member: Member, value: unknown): number | undefined;
    at(member: Member, address: bigint, length: number, given: readonly unknown[]): unknown;
  };
}

interface MemoryLimits {
  readonly objectRoom: number;
  readonly bufferRoom: number;
}

/** For code that cannot reach JavaScript's memory, and works on copies. */
export interface Lender {
  /** Copies views in, and gives each an address. Those that overlap still do. */
  lend(views: readonly View[]): void;
  /** Ends the loan, which is the only one. */
  takeBack(mayHaveChanged: boolean): void;
}

export interface Machine extends Host {
  readonly arenas: Arenas;
  readonly lender?: Lender;
  /** With a lender, it is that of the last loan. */
  addressOfView(view: View): number;
  /** A view of the code's memory that has some bytes in it. */
  wordsAround(address: number, size: number): Words;
  limits(): MemoryLimits;
}

/** Native memory, as koffi reaches it, and how much there is. */
export interface NativeMemory {
  addressOf(view: ArrayBufferView): bigint;
  bufferAt(address: bigint, length: number): ArrayBuffer;
  sizes(): { machine: number; heap: number };
}

/** Making a view takes long, so a few large ones are kept. They touch no memory but what is read through them. */
const [windowSize, windowOverlap, mostWindows] = [2 ** 21, 2 ** 16, 8];

export function nativeMachine(host: Host, memory: NativeMemory): Machine {
  const windows: Words[] = [];
  const addresses = new WeakMap<View, number>();
  let limits: MemoryLimits | undefined;

  /** Asking koffi takes long, and the memory of a buffer never moves. */
  function addressOfView(view: View): number {
    let address = addresses.get(view);
    if (address !== undefined) return address;
    if (ArrayBuffer.isView(view)) address = addressOfView(view.buffer) + view.byteOffset;
    else address = view.byteLength === 0 ? 0 : Number(memory.addressOf(new Uint8Array(view)));
    if (view.byteLength > 0) addresses.set(view, address);
    return address;
  }

  function wordsAround(address: number, size: number): Words {
    for (const window of windows) if (window.holds(address, size)) return window;
    const isLarge = size > windowOverlap;
    const start = address - (address % (isLarge ? wordSize : windowSize));
    const length = isLarge ? Math.ceil(size / wordSize + 1) * wordSize : windowSize + windowOverlap;
    const made = new Words(new Uint8Array(memory.bufferAt(BigInt(start), length)), start);
    if (!isLarge && windows.unshift(made) > mostWindows) windows.pop();
    return made;
  }

  /** A call may use as much as JavaScript could have, and as much again for garbage. Past that it throws, before the system ends it. */
  function findLimits(): MemoryLimits {
    const { machine, heap } = memory.sizes();
    return { objectRoom: Math.min(2 * heap, Math.floor(machine / 2)), bufferRoom: machine };
  }

  function makeArena(words: number): Arena {
    const bytes = new Uint8Array(new ArrayBuffer(words * wordSize));
    return new Arena(bytes, Number(memory.addressOf(bytes)));
  }

  return {
    ...host,
    arenas: new Arenas(makeArena),
    addressOfView,
    wordsAround,
    limits: () => (limits ??= findLimits()),
  };
}
