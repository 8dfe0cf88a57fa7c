// Objects, plain arrays and strings against V8, with the copying, and the cost of a call.
import { deepStrictEqual } from "node:assert";
import koffi from "koffi";
import { compileFunction, jit } from "tsllvm";
import { compileC, race, type Row } from "./measure.js";
import { ordinaryPrograms } from "./ordinary-programs.js";
import { clang } from "./peers.js";

type AnyFunction = (...args: unknown[]) => unknown;

async function againstV8(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [work, fn, inputs] of ordinaryPrograms as [string, AnyFunction, () => unknown[]][]) {
    const compiled = jit(fn);
    const [ours, theirs] = [inputs(), inputs()];
    deepStrictEqual(compiled(...ours), fn(...theirs));
    // Both are timed on the same objects, since where those lie in V8's heap can count for a quarter of the time.
    const times = await race(61, { ours: () => void compiled(...ours), theirs: () => void fn(...ours) });
    rows.push({ work, peer: "V8", unit: "ms", target: 1.05, ...times });
  }
  return rows;
}

async function callCost(folder: string): Promise<Row[]> {
  const source = "void add(double *out, double *a, double *b) { for (int i = 0; i < 3; i++) out[i] = a[i] + b[i]; }";
  const bare = koffi
    .load(compileC(folder, await clang(), source, ["-O2"]))
    .func("add", "void", ["void *", "void *", "void *"]);
  const add = (out: Float64Array, a: Float64Array, b: Float64Array): void => {
    for (let i = 0; i < 3; i++) out[i] = a[i] + b[i];
  };
  const [compiled, jitted] = [await compileFunction(add, { params: ["f64[]", "f64[]", "f64[]"] }), jit(add)];
  const [out, a, b] = [new Float64Array(3), Float64Array.of(1, 2, 3), Float64Array.of(10, 20, 30)];
  for (const fn of [bare, compiled, jitted]) {
    fn(out.fill(0), a, b);
    deepStrictEqual(out, Float64Array.of(11, 22, 33));
  }
  const count = 100_000;
  // Each has a loop of its own, so that V8 sees one callee in it.
  const loopOf = (fn: typeof add): (() => void) =>
    new Function(
      "fn",
      "out",
      "a",
      "b",
      `return () => { for (let i = 0; i < ${count}; i++) fn(out, a, b); }; // ${Math.random()}`,
    )(fn, out, a, b);
  const times = await race(41, { bare: loopOf(bare), compiled: loopOf(compiled), jitted: loopOf(jitted) });
  const row = (work: string, time: number, target: number): Row => ({
    work,
    peer: "koffi",
    unit: "ns",
    ours: (time * 1e6) / count,
    theirs: (times.bare * 1e6) / count,
    target,
  });
  return [
    row("A compiled call with three small arrays", times.compiled, 1.5),
    row("The same through jit", times.jitted, 1.8),
  ];
}

export const benchOrdinary = async (folder: string): Promise<Row[]> => [
  ...(await againstV8()),
  ...(await callCost(folder)),
];
