import { frameAlign } from "../codegen/frames.js";
import type { Keep } from "./codec.js";
import { addressOf } from "./reference.js";

/** Memory for one call, and what its pointers point into. */
export class Frame {
  readonly view: DataView;
  readonly address: bigint;
  readonly kept: unknown[] = [];
  readonly keep: Keep = (_, target) => void this.kept.push(target);

  /** A proxy finds what to call just after the arguments. */
  constructor(size: number, callee = 0n) {
    const buffer = new ArrayBuffer(size + 8 + frameAlign);
    const start = addressOf(new Uint8Array(buffer));
    const skip = Number(-start & BigInt(frameAlign - 1));
    this.view = new DataView(buffer, skip, size + 8);
    this.view.setBigUint64(size, callee, true);
    this.address = start + BigInt(skip);
  }
}
