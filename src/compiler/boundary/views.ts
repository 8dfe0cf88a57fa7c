// Typed arrays, DataViews and ArrayBuffers at the boundary. Compiled code gets the addresses of JavaScript's, and knows
// each by a handle. Those that it makes are copied out, each buffer once.
import type { Member } from "../hir/types.js";
import type { Unit } from "../lower/emitter.js";
import { bufferWords, idBits, slotWords, wordSize } from "../lower/layout.js";
import { bufferOf, type Machine, type View } from "./machine.js";
import { isNodeBuffer, type Arena, type Words } from "./memory.js";

const mostHandles = 2 ** (idBits.view - idBits.handle) - 1;

const idOf = (handle: number, view: View): number => (handle << idBits.handle) | Number(isNodeBuffer(view));

function makeView(member: Member, buffer: ArrayBufferLike, offset: number, length: number, id: number): View {
  if (member.kind === "buffer") return buffer;
  if (member.kind !== "typedArray") return new DataView(buffer, offset, length);
  if (id & 1 && typeof Buffer === "function") return Buffer.from(buffer, offset, length);
  return new (member.element.kind as unknown as typeof Uint8Array)(buffer as ArrayBuffer, offset, length);
}

/** The views of one call. */
export class Views {
  /** By handle, from 1. */
  readonly all: View[];
  private readonly handles: Map<View, number> | undefined;
  private copies: Map<number, ArrayBuffer> | undefined;
  private made: Map<string, View> | undefined;

  /** The words that wait for the address of a view's copy. */
  private waiting: [word: number, view: View][] | undefined;

  constructor(
    private readonly unit: Pick<Unit, "arrays" | "needs">,
    private readonly machine: Machine,
  ) {
    const { arrays, needs } = unit;
    this.all = [...arrays];
    if (needs.arrayIdentity || needs.hostBuffers)
      this.handles = new Map(arrays.map((array, index) => [array, index + 1]));
  }

  idOf(view: View): number {
    const handle = this.handles?.get(view) ?? this.all.push(view);
    if (handle > mostHandles) throw new RangeError(`one call may be given at most ${mostHandles} typed arrays`);
    this.handles?.set(view, handle);
    return idOf(handle, view);
  }

  /** Puts the address of a view in a word, by the time that the code runs. */
  locate(arena: Arena, word: number, view: View): void {
    if (this.machine.lender) (this.waiting ??= []).push([word, view]);
    else arena.setInteger(word, this.machine.addressOfView(view));
  }

  /** For a machine that works on copies. */
  lend(arena: Arena): void {
    const { machine, waiting = [] } = this;
    machine.lender?.lend(this.all);
    for (const [word, view] of waiting) arena.setInteger(word, machine.addressOfView(view));
  }

  /** Writes where the buffer of each handle is, if the code asks that. */
  describeBuffers(arena: Arena, word: number): void {
    if (!this.unit.needs.hostBuffers) return;
    const ids = this.all.map((view) => this.idOf(bufferOf(view)));
    const table = arena.allocate(3 * (this.all.length + 1));
    this.all.forEach((view, index) => {
      const [buffer, row] = [bufferOf(view), table + 3 * (index + 1)];
      this.locate(arena, row, buffer);
      arena.setInteger(row + 1, buffer.byteLength);
      arena.setInteger(row + 2, ids[index] ?? this.idOf(buffer));
    });
    arena.link(word, table);
  }

  read(member: Member, words: Words, word: number): View {
    const length = words.halves[2 * word];
    const [data, owner, id] = [slotWords.data, slotWords.owner, slotWords.id].map((offset) =>
      words.addressAt(word + offset),
    );
    const host = owner === 0 ? this.all[((id % 2 ** idBits.view) >> idBits.handle) - 1] : undefined;
    if (host && id < 2 ** idBits.view) return host;
    const key = `${member.key} ${data} ${length} ${id}`;
    const view =
      this.made?.get(key) ?? makeView(member, ...this.placeOf(member, data, length, owner, host), length, id);
    (this.made ??= new Map()).set(key, view);
    return view;
  }

  private placeOf(
    member: Member,
    data: number,
    length: number,
    owner: number,
    host: View | undefined,
  ): [ArrayBufferLike, offset: number] {
    if (host) {
      const start = ArrayBuffer.isView(host) ? host.byteOffset : 0;
      return [bufferOf(host), bufferOf(host).byteLength === 0 ? 0 : start + data - this.machine.addressOfView(host)];
    }
    if (owner !== 0) return [this.copyOf(owner), data - owner - bufferWords.data * wordSize];
    // It is an array inside a C struct.
    return [this.copy(data, length * (member.kind === "typedArray" ? member.element.kind.BYTES_PER_ELEMENT : 1)), 0];
  }

  private copy(start: number, size: number): ArrayBuffer {
    if (size === 0) return new ArrayBuffer(0);
    const { bytes, address } = this.machine.wordsAround(start, size);
    return bytes.slice(start - address, start - address + size).buffer;
  }

  private copyOf(owner: number): ArrayBuffer {
    const known = this.copies?.get(owner);
    if (known) return known;
    const head = this.machine.wordsAround(owner, bufferWords.data * wordSize);
    const [start, size] = [
      owner + bufferWords.data * wordSize,
      head.integerAt(head.wordOf(owner) + bufferWords.byteLength),
    ];
    const copy = this.copy(start, size);
    (this.copies ??= new Map()).set(owner, copy);
    return copy;
  }
}
