// The machine code of a package, once one build of it has been loaded.
import type { Host, Machine } from "../../compiler/boundary/machine.js";
import type { RawFunction } from "../../runtime/koffi.js";

export interface LoadedCode {
  /** Such as `linux-x64-avx2` or `wasm`. */
  readonly build: string;
  readonly machine: Machine;
  readonly pointerSize: number;
  /** The address of a unit's table. */
  tableOf(unit: number): number;
  /** A function that takes an address, and then some typed arrays. */
  functionAt(pointer: number, arrayCount: number): RawFunction;
  /** Zeroed memory that the code reaches with no copying. */
  allocate(size: number): Uint8Array;
  free(view: ArrayBufferView): void;
  isResident(view: ArrayBufferView): boolean;
}

/** Absent in a browser. Node's modules are asked of it, so that no bundler sees them. */
export const nodeProcess = globalThis.process as NodeJS.Process | undefined;

let specialisations = 0;
let mayCompile = true;

function specialize<Made>(scope: Record<string, unknown>, source: string): Made | undefined {
  if (!mayCompile) return undefined;
  try {
    // V8 shares type feedback between functions with equal source, and the counter keeps them apart.
    const make = new Function(...Object.keys(scope), `"use strict"; return ${source} // ${specialisations++}`);
    return make(...Object.values(scope)) as Made;
  } catch (error) {
    // A page's security policy may forbid it.
    if (!(error instanceof EvalError)) throw error;
    mayCompile = false;
    return undefined;
  }
}

const warnings = new Set<string>();
let isProxy: Host["isProxy"] | undefined;

export const host: Host = {
  specialize,
  // A browser cannot tell, and there a proxy is read as the object that it stands for.
  isProxy: (value) => (isProxy ??= nodeProcess?.getBuiltinModule?.("node:util").types.isProxy ?? (() => false))(value),
  isBuffer: (value) => /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(value)),
  warn(_, code, message) {
    if (warnings.has(message)) return;
    warnings.add(message);
    if (nodeProcess?.emitWarning) nodeProcess.emitWarning(message, { type: "CompileWarning", code });
    else console.warn(message);
  },
};

export function decodeBase64(text: string): Uint8Array<ArrayBuffer> {
  if (typeof Buffer === "function") return new Uint8Array(Buffer.from(text, "base64"));
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

export const readPointer = (view: DataView, at: number, size: number): bigint =>
  size === 8 ? view.getBigUint64(at, true) : BigInt(view.getUint32(at, true));

export function writePointer(view: DataView, at: number, size: number, address: bigint): void {
  if (size === 8) view.setBigUint64(at, address, true);
  else view.setUint32(at, Number(address), true);
}

function pointerView({ machine, pointerSize }: LoadedCode, at: number): DataView {
  const { bytes, address } = machine.wordsAround(at, pointerSize);
  return new DataView(bytes.buffer, bytes.byteOffset + at - address, pointerSize);
}

export const tableEntry = (code: LoadedCode, unit: number, index: number): number =>
  Number(readPointer(pointerView(code, code.tableOf(unit) + index * code.pointerSize), 0, code.pointerSize));

/** Gives a unit the addresses of its tables. If some are copied for each call, it returns the function that does so again. */
export function pointAtTables(
  code: LoadedCode,
  unit: number,
  tables: readonly (readonly [cell: number, array: ArrayBufferView])[],
): (() => void) | undefined {
  const cells = tables.map(([cell]) => pointerView(code, tableEntry(code, unit, cell)));
  const point = (): void =>
    tables.forEach(([, array], index) =>
      writePointer(cells[index], 0, code.pointerSize, BigInt(code.machine.addressOfView(array))),
    );
  return tables.every(([, array]) => code.isResident(array)) ? void point() : point;
}
