// Memory that both JavaScript and compiled code read, as lower/layout.ts lays it out.
import { pointerTag, wordSize } from "../lower/layout.js";

const NodeBuffer = globalThis.Buffer as typeof Buffer | undefined;
export const isNodeBuffer = (value: unknown): boolean => NodeBuffer !== undefined && value instanceof NodeBuffer;

/** A call of `fromCharCode` takes only so many. */
const unitsAtOnce = 4096;

/** A stretch of memory, in words of 8 bytes. Each word is also two halves, the lower first. */
export class Words {
  readonly doubles: Float64Array;
  readonly halves: Int32Array;
  /** The same bytes, where there is a quick way to convert text. */
  private readonly text: Buffer | undefined;

  /** Of a pointer that the code has stored as such, only `pointerSize` bytes mean anything. */
  constructor(
    readonly bytes: Uint8Array,
    readonly address: number,
    private readonly pointerSize = wordSize,
  ) {
    const { buffer, byteOffset, length } = bytes;
    this.doubles = new Float64Array(buffer, byteOffset, length / 8);
    this.halves = new Int32Array(buffer, byteOffset, length / 4);
    this.text = NodeBuffer?.from(buffer, byteOffset, length);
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

  pointerAt(word: number): number {
    return this.pointerSize === wordSize ? this.addressAt(word) : this.halves[2 * word] >>> 0;
  }

  /** From an offset in bytes, as UTF-16. */
  textAt(offset: number, length: number): string {
    if (this.text) return this.text.toString("utf16le", offset, offset + 2 * length);
    const units = new Uint16Array(this.bytes.buffer, this.bytes.byteOffset + offset, length);
    let text = "";
    for (let i = 0; i < length; i += unitsAtOnce) text += String.fromCharCode(...units.subarray(i, i + unitsAtOnce));
    return text;
  }

  setText(offset: number, text: string): void {
    if (this.text) return void this.text.write(text, offset, "utf16le");
    const units = new Uint16Array(this.bytes.buffer, this.bytes.byteOffset + offset, text.length);
    for (let i = 0; i < text.length; i++) units[i] = text.charCodeAt(i);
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

/** The arenas that are not in use. */
export class Arenas {
  /** A callback may call again, and so may another `async` call, so an arena is not here while it is in use. */
  readonly spare: Arena[] = [];
  private large: WeakRef<Arena> | undefined;

  /** `free` is for memory that the collector does not look after. */
  constructor(
    readonly make: (words: number) => Arena,
    readonly free?: (arena: Arena) => void,
  ) {}

  take(words: number): Arena {
    if (words > mostWords)
      throw new RangeError("the plain arrays and objects of one call may take at most 4 GiB; use typed arrays");
    const isLarge = words > mostKeptWords;
    const kept = isLarge ? this.large?.deref() : this.spare.pop();
    if (isLarge) this.large = undefined;
    if (kept && kept.doubles.length >= words) return kept;
    if (kept) this.free?.(kept);
    return this.make(Math.max(2 ** Math.ceil(Math.log2(words)), usualWords));
  }

  /** A large one is kept only until the collector runs. Using it again saves the faults of fresh pages. */
  giveBack(arena: Arena): void {
    const isLarge = arena.doubles.length > mostKeptWords;
    if (!isLarge && this.spare.length < 4) this.spare.push(arena);
    else if (this.free) this.free(arena);
    else if (isLarge) this.large = new WeakRef(arena);
  }
}
