// A set of loops is a folder here. Its loops.js exports `loops`, and loops.c and loops.py have a twin of each, of the
// same name. Its loops.ispc, if there is one, has twins of some.
import { readdirSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";

export type NumberArray = Float64Array | Float32Array | Int32Array | Uint32Array | Int16Array | Uint8Array;
export type Argument = number | NumberArray;

export interface Loop {
  fn: (...args: Argument[]) => number | undefined;
  inputs(): Argument[];
  /** It calls a function of Math whose last place JavaScript leaves open, so its bits may differ from V8's. */
  isTranscendental?: boolean;
  /** How far a peer's output may be from V8's, if further than usual. */
  peerTolerance?: number;
}

export const fileOf = (set: string, extension: string): string =>
  fileURLToPath(new URL(`${set}/loops.${extension}`, import.meta.url));

export const setNames = (): string[] =>
  readdirSync(new URL(".", import.meta.url), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name);

export const loopsOf = async (set: string): Promise<Loop[]> =>
  (await import(pathToFileURL(fileOf(set, "js")).href)).loops;

export const isArray = (arg: Argument): arg is NumberArray => typeof arg !== "number";
export const bytesOf = (array: NumberArray): Uint8Array =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
