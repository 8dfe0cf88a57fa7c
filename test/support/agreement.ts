import { inspect, isDeepStrictEqual } from "node:util";
import { jit } from "tsllvm";
import { expect, onTestFinished } from "vitest";
import { versionsOf } from "../../src/compiler/compile.js";
import { packing } from "../../src/runtime/packing.js";
import { packInPlace } from "./packed.js";

/** With PACKED=1, each comparison is made again with the function packed, as native code and as WebAssembly. */
const repeatsPacked = Boolean(process.env.PACKED);
packing.isOn ||= repeatsPacked;
const comparisons = new Map();

/** Like `jit`, but no call is handed to JavaScript for being quicker there. */
export function alwaysCompiled(fn) {
  const compiled = jit(fn);
  versionsOf.get(compiled).race = undefined;
  return compiled;
}

function outcome(fn, args) {
  try {
    return { result: fn(...args), args };
  } catch (error) {
    if (error.name === "CompileError") throw error;
    return { error: error.name, args };
  }
}

/**
 * Checks the result or the kind of error, and what becomes of the arguments. `make` gives them anew for each side.
 * It says whether the calls returned.
 */
export function expectSame(compiled, fn, make, label = "") {
  const hasReturned = compare(compiled, fn, make, label);
  if (repeatsPacked) comparePackedLater(compiled, fn, make, label);
  return hasReturned;
}

function comparePackedLater(compiled, fn, make, label) {
  if (!comparisons.has(compiled)) {
    comparisons.set(compiled, []);
    onTestFinished(async () => {
      for (const [build, { packed }] of await packInPlace({ packed: compiled }))
        for (const { make, label } of comparisons.get(compiled))
          compare(packed, fn, make, `${build}: ${label}`, looksSame);
    });
  }
  comparisons.get(compiled).push({ make, label });
}

/** A class in a package is a copy, so only its name can be compared. */
function looksSame(actual, expected) {
  const options = { depth: null, sorted: true, maxArrayLength: null, maxStringLength: null };
  return isDeepStrictEqual(actual, expected) || inspect(actual, options) === inspect(expected, options);
}

function compare(compiled, fn, make, label, isSame = isDeepStrictEqual) {
  const [actual, expected] = [outcome(compiled, make()), outcome(fn, make())];
  const agrees = isSame(actual, expected);
  // vitest shows a difference well, but overlooks some that Node sees.
  if (!agrees) expect({ label, ...actual }).toStrictEqual({ label, ...expected });
  expect(agrees, label).toBe(true);
  return "result" in expected;
}

/** Compiles some functions as one, which is quicker, and checks each on each list of arguments. */
export function expectAllAgree(functions, inputs) {
  const all = (which, ...args) => functions[which](...args);
  using compiled = alwaysCompiled(all);
  functions.forEach((fn, which) => {
    const returns = inputs.map((args) =>
      expectSame(compiled, all, () => [which, ...structuredClone(args)], String(fn)),
    );
    expect(returns, `${fn} throws on every input, which shows little`).toContain(true);
  });
}
