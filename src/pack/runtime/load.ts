// Chooses the build of a package's machine code that suits this machine.
import { describe } from "../../ir/errors.js";
import { arrayKindOf, refuse } from "../../runtime/conversions.js";
import type { TypedArray } from "../../runtime/reference.js";
import { nodeProcess, type LoadedCode } from "./code.js";
import { x64Levels, type Binaries } from "./format.js";
import { loadNative } from "./native.js";
import { loadWasm } from "./wasm.js";

const settings = ["native", "wasm", ...x64Levels];

/** `url` is that of a script beside the libraries. */
export function loadCode(url: string, binaries: Binaries): LoadedCode {
  const setting = nodeProcess?.env?.TSLLVM_PACKED || undefined;
  if (setting && !settings.includes(setting)) refuse("TSLLVM_PACKED", `one of ${settings.join(", ")}`, setting);
  const { wasm } = binaries;
  if (wasm && (setting === "wasm" || !nodeProcess?.versions?.node)) return loadWasm(wasm.base64, wasm.pages);
  try {
    if (!nodeProcess) throw new Error("native code cannot be loaded in a browser");
    if (setting === "wasm") throw new Error("TSLLVM_PACKED rules out its native code");
    return loadNative(url, binaries, setting);
  } catch (cause) {
    if (wasm && !setting) return loadWasm(wasm.base64, wasm.pages);
    const [reason] = (cause as Error).message.split("\n");
    const other = wasm ? "TSLLVM_PACKED rules out its WebAssembly" : "It was packed without WebAssembly";
    throw new Error(`this package cannot run here: ${reason}. ${other}`, { cause });
  }
}

type ArrayClass = { new (buffer: ArrayBuffer, offset: number, length: number): TypedArray; BYTES_PER_ELEMENT: number };

/** What a package offers for arrays that its code reaches with no copying. */
export function memoryOf(code: LoadedCode): {
  allocate(kind: ArrayClass, length: number): TypedArray;
  free(array: TypedArray): void;
} {
  const live = new WeakSet<object>();
  return {
    allocate(kind, length) {
      if (typeof kind !== "function" || !kind.BYTES_PER_ELEMENT)
        refuse("the first argument of allocate", "a class of typed array", kind);
      if (!Number.isSafeInteger(length) || length < 0)
        throw new RangeError(`an array's length must be a whole number; got ${describe(length)}`);
      const { buffer, byteOffset } = code.allocate(length * kind.BYTES_PER_ELEMENT);
      const array = new kind(buffer as ArrayBuffer, byteOffset, length);
      live.add(array);
      return array;
    },
    free(array) {
      if (!arrayKindOf(array) || !live.delete(array))
        refuse("the argument of free", "an array from allocate that has not been freed", array);
      code.free(array);
    },
  };
}
