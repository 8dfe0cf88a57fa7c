import { writeWhole, type Codec } from "./codec.js";
import { bufferAt } from "./koffi.js";
import type { Library } from "./library.js";
import { Reference, disposedError } from "./reference.js";

/** A variable in native memory. */
export interface NativeGlobal<Read = unknown, Written = Read> {
  /** Reads a copy of the variable, or writes all of it. */
  get value(): Read;
  set value(value: Written);
  /** The variable's address, to pass to native code or to {@link viewOf}. */
  readonly reference: Reference;
}

export function bindGlobal(
  name: string,
  codec: Codec,
  isConstant: boolean,
  address: bigint,
  library: Library,
): NativeGlobal {
  const view = new DataView(bufferAt(address, codec.size));
  const where = `the global "${name}"`;
  const checkLoaded = (): void => {
    if (library.isDisposed) throw disposedError(`cannot reach ${where}: ${library.description}`);
  };
  return {
    reference: new Reference({ address, owner: library }),
    get value(): unknown {
      checkLoaded();
      return codec.read(view, 0);
    },
    set value(value: unknown) {
      checkLoaded();
      if (isConstant) throw new TypeError(`${where} is constant`);
      writeWhole(codec, view, 0, value, where, (offset, target) => library.use(target, address + BigInt(offset)));
    },
  };
}
