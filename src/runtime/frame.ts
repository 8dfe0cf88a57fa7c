import { frameAlign } from "../codegen/frames.js";
import type { Keep } from "./codec.js";
import { addressOf } from "./reference.js";

/** Memory for one call, and what its pointers point into. */
export class Frame {
  readonly view: DataView;
  readonly address: bigint;
  readonly kept: unknown[] = [];
  readonly keep: Keep = (_, target) => void this.kept.push(target);

  constructor(size: number) {
    const buffer = new ArrayBuffer(size + frameAlign);
    const start = addressOf(new Uint8Array(buffer));
    const skip = Number(-start & BigInt(frameAlign - 1));
    this.view = new DataView(buffer, skip, size);
    this.address = start + BigInt(skip);
  }
}
