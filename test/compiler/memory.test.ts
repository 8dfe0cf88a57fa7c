import { execa } from "execa";
import { compileFunction } from "tsllvm";
import { describe, expect, test } from "vitest";
import { bundleUrl } from "../support/processes.js";
import { garbageMakers, hoard, holdAndEnd, holdInParallel } from "./memory/programs.js";

/** Gives what `script` returns in a process of its own, whose memory nothing else uses. */
async function inNewProcess(script, flags = []) {
  const source = `import { compileFunction } from ${JSON.stringify(bundleUrl("index"))};
    const peak = () => process.resourceUsage().maxRSS / 1024;
    const outcomeOf = (run) => { try { return run(); } catch (error) { return error instanceof Error ? String(error) : error; } };
    console.log(JSON.stringify(await (async () => { ${script} })()));`;
  return JSON.parse((await execa(process.execPath, [...flags, "--input-type=module"], { input: source })).stdout);
}

describe("objects that do not escape", () => {
  class Vector {
    constructor(x, y) {
      this.x = x;
      this.y = y;
    }
    plus(other) {
      return new Vector(this.x + other.x, this.y + other.y);
    }
    times(k) {
      return new Vector(this.x * k, this.y * k);
    }
  }
  const allocates = ({ module }) =>
    /alloca |@malloc/.test(String(module).match(/define internal[^]*?\n}/)[0]) || String(module).includes("@malloc");

  test.each([
    ["a chain of methods", (x, k) => new Vector(x, 1).plus(new Vector(2, x)).times(k).y],
    [
      "an object that a loop replaces",
      (x, k) => {
        let at = new Vector(x, 0);
        for (let i = 0; i < 100; i++) at = at.plus(new Vector(i, x)).times(k);
        return at.x - at.y;
      },
    ],
  ])("%s allocates nothing", async (_, fn) => {
    using compiled = await compileFunction(fn, { params: ["f64", "f64"] });
    expect(compiled(1.5, 0.25)).toBe(fn(1.5, 0.25));
    expect(allocates(compiled)).toBe(false);
  });

  test("unlike those that are kept", async () => {
    const fn = (x, k) => Array.from({ length: k }, () => new Vector(x, 1)).length;
    using compiled = await compileFunction(fn, { params: ["f64", "f64"] });
    expect(allocates(compiled)).toBe(true);
  });
});

test("garbage takes no more memory in a run of ten times the length", async () => {
  const turns = 300_000;
  const results = await inNewProcess(`const results = {};
    for (const [name, fn] of Object.entries({ ${Object.values(garbageMakers)} })) {
      const compiled = await compileFunction(fn, { params: ["i32"], parallel: name === "parallel", optLevel: 1 });
      compiled(${turns});
      const before = peak();
      results[name] = { value: compiled(${10 * turns}), growth: peak() - before };
    }
    return results;`);
  for (const [name, fn] of Object.entries(garbageMakers)) {
    expect(results[name].value, name).toBe(fn(10 * turns));
    // All the garbage would take 150 MB or more.
    expect(results[name].growth, name).toBeLessThan(20);
  }
});

test("all is freed, however a call ends", async () => {
  const results = await inNewProcess(`const options = { params: ["i32"], optLevel: 1 };
    const alone = await compileFunction(${holdAndEnd}, options);
    const shared = await compileFunction(${holdInParallel}, { ...options, parallel: true });
    const calls = [0, 1, 2, 3, 4].map((way) => () => outcomeOf(() => alone(way)));
    calls.push(() => alone.async(1).catch(String), () => shared(0), () => outcomeOf(() => shared(1)));
    const results = [];
    for (const call of calls) {
      for (let i = 0; i < 3; i++) await call();
      const before = peak();
      for (let i = 0; i < 15; i++) await call();
      results.push({ outcome: await call(), growth: peak() - before });
    }
    return results;`);
  expect(results.map(({ outcome }) => outcome)).toEqual([
    holdAndEnd(0),
    "Error: stopped at 299999",
    { last: { value: 299999, all: [2, 2, 2] } },
    expect.stringMatching(/^RangeError: the index 2999990 /),
    "RangeError: Maximum call stack size exceeded",
    "Error: stopped at 299999",
    holdInParallel(0),
    "Error: stopped at 199998",
  ]);
  // A leak of any one kind of memory would take 70 MB or more.
  for (const { outcome, growth } of results) expect(growth, JSON.stringify(outcome)).toBeLessThan(45);
});

test("running out of memory throws a RangeError, at a limit that follows Node's", async () => {
  const script = (calls) => `const compiled = await compileFunction(${hoard}, { params: ["i32", "i32"], optLevel: 1 });
    return ${JSON.stringify(calls)}.map((args) => outcomeOf(() => compiled(...args)));`;
  const [many, endless] = [
    [0, 10_000_000],
    [1, 2 ** 31 - 1],
  ];
  const outOfMemory = expect.stringMatching(/^RangeError: Out of memory/);
  expect(await inNewProcess(script([many, endless, [0, 1000]]), ["--max-old-space-size=32"])).toEqual([
    outOfMemory,
    outOfMemory,
    1000,
  ]);
  expect(await inNewProcess(script([many]), ["--max-old-space-size=512"])).toEqual([many[1]]);
});
