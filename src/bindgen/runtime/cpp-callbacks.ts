// JavaScript functions that C++ calls: overrides, and what is given for a `std::function`.
import { scalars } from "../../c/scalars.js";
import { checkOutsideCallback } from "../../runtime/call-state.js";
import { registerCallback } from "../../runtime/callback.js";
import { unchanged } from "../../runtime/codec.js";
import { refuse, type Check } from "../../runtime/conversions.js";
import { libc } from "../../runtime/koffi.js";
import { readWord, writeWord } from "./blobs.js";
import { infoOf } from "./class-info.js";
import { viaPointer, type CppType } from "./cpp-type.js";
import { giveUp } from "./giving-up.js";
import type { CppObject } from "./objects.js";
import { ranks } from "./ranks.js";

/**
 * A C function that takes an id, and then the arguments for `call`. With `unwinds` it takes a word between them, which it sets
 * once the result is ready, so that C++ can tell when JavaScript has thrown.
 */
export function registerCppCallback(
  { name, params, result }: { name: string; params: readonly CppType[]; result: CppType },
  unwinds: boolean,
  call: (id: number, args: unknown[]) => unknown,
): bigint {
  const leading = [scalars.int.crossing, ...(unwinds ? [viaPointer(unchanged, unchanged)] : [])];
  let doneAt: bigint | undefined;
  const run = (id: number, ...rest: unknown[]): unknown => {
    const value = call(id, unwinds ? rest.slice(1) : rest);
    doneAt = unwinds ? (rest[0] as bigint) : undefined;
    return value;
  };
  const finish = ([value]: readonly unknown[]): void => {
    for (const object of result.takes?.(value) ?? []) giveUp(object as CppObject, `the result of ${name}`);
    if (doneAt !== undefined) writeWord(doneAt, 1n);
  };
  const crossings = [...leading, ...params.map((param) => param.crossing)];
  const signature = { name, paramNames: [], params: crossings, result: result.crossing, usesFrame: false };
  return registerCallback({ ...signature, beforeCall: finish }, run, () => false);
}

/** C++ sets a function's word to this when its last copy is destroyed, which may be on any thread, or as Node ends. */
const released = 1n;
const functions = new Map<number, { fn: (...args: unknown[]) => unknown; word: bigint }>();
let [lastId, sizeToSweep] = [0, 16];
let memory: { calloc: (...args: unknown[]) => unknown; free: (...args: unknown[]) => unknown } | undefined;

function sweep(): void {
  for (const [id, { word }] of functions) {
    if (readWord(word) !== released) continue;
    functions.delete(id);
    memory?.free(word);
  }
  sizeToSweep = 2 * functions.size + 16;
}

const afterCollection = new FinalizationRegistry<undefined>(() => {
  sweep();
  if (functions.size > 0) afterCollection.register({}, undefined);
});

function holdUntilReleased(fn: (...args: unknown[]) => unknown): [id: bigint, word: bigint] {
  memory ??= { calloc: libc("calloc", "void *", "uint64", "uint64"), free: libc("free", "void", "void *") };
  if (functions.size === 0) afterCollection.register({}, undefined);
  if (functions.size >= sizeToSweep) sweep();
  const word = memory.calloc(1, 8) as bigint;
  functions.set((lastId = (lastId + 1) | 0), { fn, word });
  return [BigInt.asUintN(64, BigInt(lastId)), word];
}

/** A `std::function`. All of one type share a callback, so there is no limit to their number. */
export function functionType(params: CppType[], result: CppType): CppType {
  let callback: bigint | undefined;
  const isFunction = (value: unknown): boolean => typeof value === "function" && !infoOf(value);
  const toNative: Check<unknown> = (value, where) => {
    if (value === null) return null;
    if (!isFunction(value)) refuse(where, "a function or null", value);
    if (callback === undefined) checkOutsideCallback(`the first function for ${where}`, "make such a call beforehand");
    callback ??= registerCppCallback({ name: `the function given as ${where}`, params, result }, true, (id, args) =>
      functions.get(id)?.fn(...args),
    );
    return BigUint64Array.of(callback, ...holdUntilReleased(value as () => unknown));
  };
  const rank = (value: unknown): number | undefined => {
    if (!isFunction(value)) return value === null ? ranks.nullAsFunction : undefined;
    // Between overloads, the one whose function has as many parameters wins.
    return (value as () => unknown).length === params.length ? ranks.function : ranks.functionOfOtherLength;
  };
  return { crossing: viaPointer(toNative, unchanged), rank };
}
