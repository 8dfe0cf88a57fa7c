// Typed arrays, DataViews and ArrayBuffers at the boundary. JavaScript's are never copied: compiled code gets their
// addresses, and knows each by a handle. Those that it makes are copied out, each buffer once.
import { bufferAt } from "../../runtime/koffi.js";
import { addressOf } from "../../runtime/reference.js";
import type { Member } from "../hir/types.js";
import type { Unit } from "../lower/emitter.js";
import { bufferWords, idBits, slotWords, wordSize } from "../lower/layout.js";
import { wordsAround, type Arena, type Words } from "./memory.js";

export type View = ArrayBufferView | ArrayBufferLike;

const mostHandles = 2 ** (idBits.view - idBits.handle) - 1;
const addresses = new WeakMap<View, number>();

const bufferOf = (view: View): ArrayBufferLike => (ArrayBuffer.isView(view) ? view.buffer : view);

/** Asking koffi takes long, and the memory of a buffer never moves. */
export function addressOfView(view: View): number {
  let address = addresses.get(view);
  if (address !== undefined) return address;
  if (ArrayBuffer.isView(view)) address = addressOfView(view.buffer) + view.byteOffset;
  else address = view.byteLength === 0 ? 0 : Number(addressOf(new Uint8Array(view)));
  if (view.byteLength > 0) addresses.set(view, address);
  return address;
}

export const idOf = (handle: number, view: View): number => (handle << idBits.handle) | Number(view instanceof Buffer);

function makeView(member: Member, buffer: ArrayBufferLike, offset: number, length: number, id: number): View {
  if (member.kind === "buffer") return buffer;
  if (member.kind !== "typedArray") return new DataView(buffer, offset, length);
  if (id & 1) return Buffer.from(buffer, offset, length);
  return new (member.element.kind as unknown as typeof Uint8Array)(buffer as ArrayBuffer, offset, length);
}

/** The views of one call. */
export class Views {
  /** By handle, from 1. */
  readonly all: View[];
  private readonly handles: Map<View, number> | undefined;
  private copies: Map<number, ArrayBuffer> | undefined;
  private made: Map<string, View> | undefined;

  constructor(private readonly unit: Pick<Unit, "arrays" | "needs">) {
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

  /** Writes where the buffer of each handle is, if the code asks that. */
  describeBuffers(arena: Arena, word: number): void {
    if (!this.unit.needs.hostBuffers) return;
    const ids = this.all.map((view) => this.idOf(bufferOf(view)));
    const table = arena.allocate(3 * (this.all.length + 1));
    this.all.forEach((view, index) => {
      const [buffer, row] = [bufferOf(view), table + 3 * (index + 1)];
      [addressOfView(buffer), buffer.byteLength, ids[index] ?? this.idOf(buffer)].forEach((value, k) =>
        arena.setInteger(row + k, value),
      );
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
    if (host) return [bufferOf(host), bufferOf(host).byteLength === 0 ? 0 : data - addressOfView(bufferOf(host))];
    if (owner !== 0) return [this.copyOf(owner), data - owner - bufferWords.data * wordSize];
    // It is an array inside a C struct.
    return [
      bufferAt(BigInt(data), length * (member.kind === "typedArray" ? member.element.kind.BYTES_PER_ELEMENT : 1)).slice(
        0,
      ),
      0,
    ];
  }

  private copyOf(owner: number): ArrayBuffer {
    const known = this.copies?.get(owner);
    if (known) return known;
    const head = wordsAround(owner, bufferWords.data * wordSize);
    const [start, size] = [
      owner + bufferWords.data * wordSize,
      head.integerAt(head.wordOf(owner) + bufferWords.byteLength),
    ];
    const { bytes, address } = wordsAround(start, size);
    const copy = (bytes.buffer as ArrayBuffer).slice(start - address, start - address + size);
    (this.copies ??= new Map()).set(owner, copy);
    return copy;
  }
}
