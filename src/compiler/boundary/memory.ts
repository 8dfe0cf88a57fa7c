// Memory that both JavaScript and compiled code read, as lower/layout.ts lays it out.
import { bufferAt } from "../../runtime/koffi.js";
import { addressOf } from "../../runtime/reference.js";
import { pointerTag, wordSize } from "../lower/layout.js";

/** A stretch of memory, in words of 8 bytes. Each word is also two halves, the lower first. */
export class Words {
  readonly doubles: Float64Array;
  readonly halves: Int32Array;
  readonly bytes: Buffer;

  constructor(
    buffer: ArrayBuffer,
    readonly address: number,
  ) {
    this.doubles = new Float64Array(buffer);
    this.halves = new Int32Array(buffer);
    this.bytes = Buffer.from(buffer);
  }

  holds(address: number, size: number): boolean {
    return address >= this.address && address + size <= this.address + this.bytes.length;
  }

  wordOf(address: number): number {
    return (address - this.address) / wordSize;
  }

  integerAt(word: number): number {
    const [low, high] = [this.halves[2 * word], this.halves[2 * word + 1]];
    return high === low >> 31 ? low : (low >>> 0) + high * 2 ** 32;
  }

  /** The lower 48 bits. */
  addressAt(word: number): number {
    return (this.halves[2 * word] >>> 0) + (this.halves[2 * word + 1] & 0xffff) * 2 ** 32;
  }

  setHalves(word: number, low: number, high: number): void {
    this.halves[2 * word] = low;
    this.halves[2 * word + 1] = high;
  }

  setInteger(word: number, value: number): void {
    this.setHalves(word, value, Math.floor(value / 2 ** 32));
  }
}

/** Thrown when an arena has no room. The copying then starts again in a larger one. */
export class ArenaFull {
  constructor(readonly words: number) {}
}

/** The memory of one call: its context, its arguments, and the copies of what they hold. */
export class Arena extends Words {
  /** The first word that is free. */
  top = 0;
  /** If it is set, it gets each word that is given an address in this arena. */
  links: { word: number; offset: number; isTagged: boolean }[] | undefined = undefined;

  constructor(words: number) {
    const buffer = new ArrayBuffer(words * wordSize);
    super(buffer, Number(addressOf(new Uint8Array(buffer))));
  }

  allocate(words: number): number {
    const first = this.top;
    this.top += words;
    if (this.top > this.doubles.length) throw new ArenaFull(this.top);
    return first;
  }

  /** Makes one word point at another. */
  link(word: number, target: number, isTagged = false): void {
    const address = this.address + target * wordSize;
    this.setHalves(word, address, Math.floor(address / 2 ** 32) | (isTagged ? pointerTag << 16 : 0));
    this.links?.push({ word, offset: target * wordSize, isTagged });
  }
}

const [usualWords, mostKeptWords, mostWords] = [2 ** 11, 2 ** 17, 2 ** 29];
/** A callback may call again, and so may another `async` call, so an arena is not here while it is in use. */
export const spareArenas: Arena[] = [];
let largeArena: WeakRef<Arena> | undefined;

export function takeArena(words: number): Arena {
  if (words > mostWords)
    throw new RangeError("the plain arrays and objects of one call may take at most 4 GiB; use typed arrays");
  const isLarge = words > mostKeptWords;
  const kept = isLarge ? largeArena?.deref() : spareArenas.pop();
  if (isLarge) largeArena = undefined;
  return kept && kept.doubles.length >= words
    ? kept
    : new Arena(Math.max(2 ** Math.ceil(Math.log2(words)), usualWords));
}

/** A large one is kept only until the collector runs. Using it again saves the faults of fresh pages. */
export function giveBack(arena: Arena): void {
  if (arena.doubles.length > mostKeptWords) largeArena = new WeakRef(arena);
  else if (spareArenas.length < 4) spareArenas.push(arena);
}

/** Making a view takes long, so a few large ones are kept. They touch no memory but what is read through them. */
const [windowSize, windowOverlap, mostWindows] = [2 ** 21, 2 ** 16, 8];
const windows: Words[] = [];

/** A view of the native memory that has some bytes in it. */
export function wordsAround(address: number, size: number): Words {
  for (const window of windows) if (window.holds(address, size)) return window;
  const isLarge = size > windowOverlap;
  const start = address - (address % (isLarge ? wordSize : windowSize));
  const length = isLarge ? Math.ceil(size / wordSize + 1) * wordSize : windowSize + windowOverlap;
  const made = new Words(bufferAt(BigInt(start), length), start);
  if (!isLarge && windows.unshift(made) > mostWindows) windows.pop();
  return made;
}
