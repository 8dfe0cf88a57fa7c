// A call whose arguments are only numbers, booleans and typed arrays, as JavaScript that is written for its signature.
// Anything unusual about a call leaves it to the general way, which has the checks and their messages.
import { calls } from "../../runtime/call-state.js";
import type { Owner } from "../../runtime/reference.js";
import { anyRange, isInteger, isWithin, longestArray, sameRanges } from "../hir/range.js";
import { constantOf, isOnly, rangeOf, type Type } from "../hir/types.js";
import type { Entry } from "../lower/entry.js";
import { contextWords, idBits, slotWords, storesIntegers } from "../lower/layout.js";
import type { Machine } from "./machine.js";
import { isNodeBuffer, type Arena } from "./memory.js";

/** What a call gives when its arguments are not those that the code was compiled for. */
export const miss = Symbol("miss");

export type Caller = (this: unknown, ...args: unknown[]) => unknown;

export interface QuickCall {
  readonly machine: Machine;
  readonly entry: Entry;
  readonly raw: (address: number, ...arrays: ArrayBufferView[]) => unknown;
  /** A call with any other number of arguments is not for this. */
  readonly count: number | undefined;
  readonly owners: readonly Owner[];
  readonly firstHandle: number;
  /** Whether each parameter is rounded to single precision. */
  readonly rounds: readonly boolean[];
  /** Sets the fields of the context that this code needs, if there are any. */
  readonly prepare: ((arena: Arena) => void) | undefined;
  /** The result is the first value of the output, and the heap needs no freeing. */
  readonly isPlain: boolean;
  /** Reads any outcome, given the typed arrays among the arguments, and gives the arena back. */
  finish(arena: Arena, arrays: ArrayBufferView[]): unknown;
}

const mostParameters = 24;
const typedArrayPrototype = Object.getPrototypeOf(Uint8Array.prototype) as object;
const getterOf = (key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(typedArrayPrototype, key)?.get;

/** The test that an argument is of a type, and the code that stores it. */
function passing(
  type: Type,
  name: string,
  word: number,
  handle: number,
  rounds: boolean,
): [test: string, store: string] | undefined {
  const [member] = type;
  const [low, high] = [`halves[${2 * word}]`, `halves[${2 * word + 1}]`];
  if (type.length !== 1) return undefined;
  if (member.kind === "undefined") return [`${name} === undefined`, ""];
  if (member.kind === "boolean") return [`typeof ${name} === "boolean"`, `${low} = ${name} ? 1 : 0;`];
  if (member.kind === "typedArray") {
    const isBuffer = member.element.name === "u8" ? ` | (isNodeBuffer(${name}) ? 1 : 0)` : "";
    const id = 2 * (word + slotWords.id);
    const test = `kindOf.call(${name}) === "${member.key}" && (${name}Length = lengthOf.call(${name})) > 0 && ${name}Length <= ${longestArray}`;
    return [
      test,
      `${low} = ${name}Length; halves[${id}] = ${handle << idBits.handle}${isBuffer}; halves[${id + 1}] = 0;`,
    ];
  }
  if (member.kind !== "number") return undefined;
  const { range } = member;
  if (sameRanges(range, anyRange))
    return [`typeof ${name} === "number"`, `doubles[${word}] = ${rounds ? "Math.fround" : ""}(${name});`];
  if (!isInteger(range) || !isWithin(range, -(2 ** 31), 2 ** 32)) return undefined;
  const isWhole = `(${name} ${range.low < 0 ? "|" : ">>>"} 0) === ${name} && (${name} !== 0 || 1 / ${name} > 0)`;
  return [
    `typeof ${name} === "number" && ${isWhole} && ${name} >= ${range.low} && ${name} <= ${range.high}`,
    `${low} = ${name}; ${high} = ${name} < 0 ? -1 : 0;`,
  ];
}

/** Statements that return the usual results, if there is a quick way to. */
function reading(type: Type, arrays: readonly string[], firstHandle: number): string {
  const { output } = contextWords;
  const give = (value: string): string => `{ const result = ${value}; spareArenas.push(arena); return result; }`;
  if (constantOf(type)) return give("known");
  if (isOnly(type, "number"))
    return give(storesIntegers(type) && isInteger(rangeOf(type)) ? `arena.integerAt(${output})` : `doubles[${output}]`);
  if (isOnly(type, "boolean")) return give(`(halves[${2 * output}] & 1) === 1`);
  if (!isOnly(type, "typedArray")) return "";
  const id = `arena.integerAt(${output + slotWords.id})`;
  return arrays
    .map((name, index) => `if (${id} === ${(firstHandle + index) << idBits.handle}) ${give(name)}`)
    .join("\n");
}

export function quickCaller({
  machine,
  entry,
  count,
  owners,
  firstHandle,
  rounds,
  isPlain,
  ...scope
}: QuickCall): Caller | undefined {
  const { params, offsets, direct, results } = entry;
  const names = params.map((_, index) => `a${index}`);
  const isUndirected = (type: Type, index: number): boolean => isOnly(type, "typedArray") && !direct.includes(index);
  if (params.length > mostParameters || !isOnly(params[0], "undefined") || params.some(isUndirected)) return undefined;
  const passings = params
    .map((type, index) =>
      passing(type, names[index], offsets[index], firstHandle + direct.indexOf(index), rounds[index]),
    )
    .slice(1);
  if (passings.includes(undefined)) return undefined;
  const arrays = direct.map((index) => names[index]);
  const tests = [
    ...(count === undefined ? [] : [`arguments.length === ${count}`]),
    ...owners.map((_, index) => `!owners[${index}].isDisposed`),
    ...passings.map((each) => each?.[0]),
  ];
  // A parallel loop that has run in order is to be warned of.
  const alarms = [contextWords.status, ...(entry.needsPool ? [contextWords.ranInOrder] : [])];
  const isQuiet = alarms.map((word) => `halves[${2 * word}] === 0`).join(" && ");
  const source = `function (${names.slice(1).join(", ")}) {
    ${arrays.map((name) => `let ${name}Length;`).join(" ")}
    if (!(${tests.join(" && ")})) return miss;
    const arena = spareArenas.pop() ?? arenas.take(${offsets.at(-1)});
    const { halves, doubles } = arena;
    ${passings.map((each) => each?.[1]).join("\n")}
    ${scope.prepare ? "prepare(arena);" : ""}
    calls.depth++;
    try { raw(${["arena.address", ...arrays].join(", ")}); } catch (error) { calls.failure ??= { error }; }
    calls.depth--;
    if (${isQuiet} && calls.failure === undefined) { ${isPlain ? reading(results[0], arrays, firstHandle) : ""} }
    return finish(arena, [${arrays.join(", ")}]);
  }`;
  const [kindOf, lengthOf, known] = [
    getterOf(Symbol.toStringTag),
    getterOf("length"),
    constantOf(results[0] ?? [])?.value,
  ];
  const { arenas } = machine;
  return machine.specialize(
    { ...scope, owners, miss, calls, arenas, spareArenas: arenas.spare, kindOf, lengthOf, known, isNodeBuffer },
    source,
  );
}
