// Loads a package's WebAssembly. Its memory is of the shared kind, though no other thread has it, because only that kind
// can grow without emptying the typed arrays that are over it.
import type { Machine } from "../../compiler/boundary/machine.js";
import { Arena, Arenas, Words } from "../../compiler/boundary/memory.js";
import { wordSize } from "../../compiler/lower/layout.js";
import type { RawFunction } from "../../runtime/koffi.js";
import { decodeBase64, host, type LoadedCode } from "./code.js";
import { tableSymbol } from "./format.js";
import { WasmLender, type WasmMemory } from "./lender.js";

interface Memory {
  readonly buffer: SharedArrayBuffer;
}

/** Node's types lack it. */
declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number; shared: boolean }) => Memory;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports & Record<string, { value: number }> };
};

interface Exports {
  malloc(size: number): number;
  free(address: number): void;
  __indirect_function_table: { get(index: number): unknown };
  __stack_pointer: { value: number };
}

const [pointerSize, mostPages, pageSize] = [4, 2 ** 16, 2 ** 16];

/** A phone may refuse to set aside as much as 4 GiB. */
function reserveMemory(initial: number, maximum = mostPages): Memory {
  try {
    return new WebAssembly.Memory({ initial, maximum, shared: true });
  } catch (error) {
    if (!(error instanceof RangeError) || maximum / 2 < initial) throw error;
    return reserveMemory(initial, maximum / 2);
  }
}

export function loadWasm(base64: string, pages: number): LoadedCode {
  const raw = reserveMemory(pages);
  const instance = new WebAssembly.Instance(new WebAssembly.Module(decodeBase64(base64)), { env: { memory: raw } });
  const { exports } = instance;
  const stackTop = exports.__stack_pointer.value;

  const buffers = new WeakSet<ArrayBufferLike>([raw.buffer]);
  let whole = new Words(new Uint8Array(raw.buffer), 0, pointerSize);
  const wordsAround = (address: number, size: number): Words => {
    if (whole.holds(address, size)) return whole;
    whole = new Words(new Uint8Array(raw.buffer), 0, pointerSize);
    buffers.add(whole.bytes.buffer);
    return whole;
  };
  const memory: WasmMemory = {
    bytes: () => whole.bytes,
    owns: (buffer) => buffers.has(buffer),
    malloc(size) {
      const address = size < mostPages * pageSize ? exports.malloc(size) >>> 0 : 0;
      if (address === 0) throw new RangeError(`WebAssembly's memory has no room for ${size} more bytes`);
      wordsAround(address, size);
      return address;
    },
    free: exports.free,
  };
  const reserve = (size: number): Uint8Array => {
    const address = memory.malloc(size);
    return whole.bytes.subarray(address, address + size);
  };
  const makeArena = (words: number): Arena => {
    const bytes = reserve(words * wordSize);
    return new Arena(bytes, bytes.byteOffset, pointerSize);
  };
  const lender = new WasmLender(memory);
  const limits = { objectRoom: mostPages * pageSize, bufferRoom: mostPages * pageSize };
  const machine: Machine = {
    ...host,
    lender,
    arenas: new Arenas(makeArena, ({ address }) => memory.free(address)),
    addressOfView: (view) => lender.addressOf(view),
    wordsAround,
    limits: () => limits,
  };

  function functionAt(pointer: number, arrayCount: number): RawFunction {
    const fn = exports.__indirect_function_table.get(pointer) as (...addresses: number[]) => void;
    const call = (address: number, ...arrays: ArrayBufferView[]): void => {
      try {
        if (arrayCount === 0) fn(address);
        else fn(address, ...arrays.map(machine.addressOfView));
      } catch (error) {
        // A trap, or the end of JavaScript's stack, leaves frames on WebAssembly's.
        exports.__stack_pointer.value = stackTop;
        throw error;
      }
    };
    return call as RawFunction;
  }

  return {
    build: "wasm",
    machine,
    pointerSize,
    functionAt,
    tableOf: (unit) => exports[tableSymbol("wasm", unit)].value,
    allocate: (size) => reserve(size).fill(0),
    free: ({ byteOffset }) => memory.free(byteOffset),
    isResident: ({ buffer }) => buffers.has(buffer),
  };
}
