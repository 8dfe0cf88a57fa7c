// WebAssembly reaches only its own memory, so JavaScript's arrays are copied in before a call, and back after it.
import { bufferOf, type Lender, type View } from "../../compiler/boundary/machine.js";

export interface WasmMemory {
  /** All of it, as far as it has grown. */
  bytes(): Uint8Array;
  /** Whether a buffer is this memory. */
  owns(buffer: ArrayBufferLike): boolean;
  malloc(size: number): number;
  free(address: number): void;
}

/** A stretch of a buffer that one or more views cover, and where its copy is. */
interface Span {
  readonly buffer: ArrayBufferLike;
  readonly start: number;
  end: number;
  block: number;
}

const offsetOf = (view: View): number => (ArrayBuffer.isView(view) ? view.byteOffset : 0);

/** A copy is aligned as its original is, and starts where the cache's lines do. */
const alignment = 64;
const addressOfSpan = ({ block, start }: Span): number => Math.ceil(block / alignment) * alignment + (start % 16);

export class WasmLender implements Lender {
  private spans: Span[] = [];
  /** Of the last loan, which is read after it has ended. */
  private addresses = new WeakMap<View, number>();

  constructor(private readonly memory: WasmMemory) {}

  addressOf(view: View): number {
    return this.memory.owns(bufferOf(view)) ? offsetOf(view) : (this.addresses.get(view) ?? 0);
  }

  lend(views: readonly View[]): void {
    const { memory } = this;
    const foreign = views.filter((view) => bufferOf(view).byteLength > 0 && !memory.owns(bufferOf(view)));
    if (foreign.length === 0) return;
    const lastSpans = new Map<ArrayBufferLike, Span>();
    const spanOf = (view: View): Span => {
      const [buffer, start] = [bufferOf(view), offsetOf(view)];
      let span = lastSpans.get(buffer);
      if (!span || start > span.end) {
        lastSpans.set(buffer, (span = { buffer, start, end: start, block: 0 }));
        this.spans.push(span);
      }
      span.end = Math.max(span.end, start + view.byteLength);
      return span;
    };
    const spans = foreign.sort((a, b) => offsetOf(a) - offsetOf(b)).map(spanOf);
    for (const span of this.spans) {
      const size = span.end - span.start;
      span.block = memory.malloc(size + 2 * alignment);
      memory.bytes().set(new Uint8Array(span.buffer, span.start, size), addressOfSpan(span));
    }
    foreign.forEach((view, index) =>
      this.addresses.set(view, addressOfSpan(spans[index]) + offsetOf(view) - spans[index].start),
    );
  }

  takeBack(mayHaveChanged: boolean): void {
    const { memory, spans } = this;
    if (spans.length === 0) return;
    this.spans = [];
    for (const span of spans.filter(({ block }) => block !== 0)) {
      const [address, size] = [addressOfSpan(span), span.end - span.start];
      if (mayHaveChanged)
        new Uint8Array(span.buffer, span.start, size).set(memory.bytes().subarray(address, address + size));
      memory.free(span.block);
    }
  }
}
