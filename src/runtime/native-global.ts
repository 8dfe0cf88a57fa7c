import { writeWhole, type Codec } from "./codec.js";
import { withMemory } from "./foreign-memory.js";
import { allowsViews, bufferAt } from "./koffi.js";
import type { Library } from "./library.js";
import { Reference, disposedError } from "./reference.js";

/** A variable in native memory, which {@link ExecutionEngine.global} and {@link importGlobal} give. */
export interface NativeGlobal<Read = unknown, Written = Read> {
  /** Reading this gives a copy of the variable, and assigning to it writes the whole variable. */
  get value(): Read;
  set value(value: Written);
  /** The variable's address, which you can pass to native code or to {@link viewOf}. */
  readonly reference: Reference;
}

export function bindGlobal(
  name: string,
  codec: Codec,
  isConstant: boolean,
  address: bigint,
  library: Library,
): NativeGlobal {
  // Making a view takes longer than using it.
  const lasting = allowsViews() ? new DataView(bufferAt(address, codec.size)) : undefined;
  const reach = <Result>(use: (view: DataView) => Result): Result =>
    lasting ? use(lasting) : withMemory(address, codec.size, use);
  const where = `the global "${name}"`;
  const checkLoaded = (): void => {
    if (library.isDisposed) throw disposedError(`cannot reach ${where}: ${library.description}`);
  };
  return {
    reference: new Reference({ address, owner: library }),
    get value(): unknown {
      checkLoaded();
      return reach((view) => codec.read(view, 0));
    },
    set value(value: unknown) {
      checkLoaded();
      if (isConstant) throw new TypeError(`${where} is constant`);
      reach((view) =>
        writeWhole(codec, view, 0, value, where, (offset, target) => library.use(target, address + BigInt(offset))),
      );
    },
  };
}
