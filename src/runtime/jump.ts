// A longjmp must not cross JavaScript's frames. So a callback that calls a routine which jumps is ended by an exception,
// and leaves the call at the end of its frame. The compiled code that called the callback then makes it.
import { host, hostAbi } from "../../toolchain/platforms.js";
import { toAddress } from "./codec.js";
import type { NativePointer } from "./conversions.js";
import type { Wire } from "./koffi.js";

const [integers, floats] = [12, 8];

/**
 * The routine's address, and then its arguments in two lists. Integers and floats have registers of their own, so one
 * call that passes both lists whole serves any routine of scalars.
 */
export const jumpLayout = { integers, floats, size: 8 * (1 + integers + floats) };

const isFloat = (wire: Wire): boolean => wire === "float" || wire === "double";

/** A call that C is to make. It is seen as an error only if the callback has no compiled code behind it. */
export class Jump extends Error {
  readonly #address: bigint;
  readonly #args: readonly (readonly [Wire, unknown])[];
  readonly #held: unknown;

  /** `held` is what the arguments point into. */
  constructor(name: string, address: bigint, args: readonly (readonly [Wire, unknown])[], held: unknown) {
    super(`${name} leaves by longjmp, so it can be called only in a callback whose type was made with jumps`);
    if (!hostAbi.fillsRegistersApart)
      throw new Error(`${name} leaves by longjmp, and on ${host.title} for ${process.arch} a callback cannot call it`);
    const floatCount = args.filter(([wire]) => isFloat(wire)).length;
    if (floatCount > floats || args.length - floatCount > integers)
      throw new RangeError(`in a callback, ${name} takes at most ${floats} floats and ${integers} other arguments`);
    this.#address = address;
    this.#args = args;
    this.#held = held;
  }

  /** Whether a frame has a call already. It is handed back so if the routine returns. */
  static isIn(view: DataView, offset: number): boolean {
    return view.getBigUint64(offset, true) !== 0n;
  }

  /** Gives what must stay alive until the call has been made. */
  writeTo(view: DataView, offset: number): unknown[] {
    const kept = [this.#held];
    let [integerAt, floatAt] = [offset + 8, offset + 8 * (1 + integers)];
    for (const [wire, value] of this.#args) {
      if (wire === "double") view.setFloat64(floatAt, value as number, true);
      else if (wire === "float") view.setFloat32(floatAt, value as number, true);
      else if (wire === "void *" || wire === "str") {
        const memory = typeof value === "string" ? Buffer.from(`${value}\0`) : (value as NativePointer);
        kept.push(memory);
        view.setBigUint64(integerAt, toAddress(memory), true);
      } else view.setBigInt64(integerAt, BigInt(value as number | bigint), true);
      if (isFloat(wire)) floatAt += 8;
      else integerAt += 8;
    }
    view.setBigUint64(offset, this.#address, true);
    return kept;
  }
}
