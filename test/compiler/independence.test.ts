import fc from "fast-check";
import { CompileError, ExecutionEngine, IRBuilder, c, compileFunction } from "tsllvm";
import { expect, test } from "vitest";
import { lowerForUsers } from "../../src/compiler/boundary/snapshot.js";
import { toRequest } from "../../src/compiler/options.js";
import { toTypedHir, verify } from "../../src/compiler/pipeline.js";
import { chunkType } from "../../src/ir/builder/outline.js";
import { runChunksName } from "../../src/ir/builder/parallel.js";

const table = Float64Array.of(1, 2, 3);
const source = (body) => new globalThis.Function("table", `return function f(o, a, n, m) { ${body} }`)(table);

function translated(body, size = "i32") {
  const [request] = toRequest(source(body), { params: ["f64[]", "f64[]", size, size], parallel: true });
  const { program, captures } = toTypedHir(request, verify);
  return lowerForUsers(request, program, captures).unit;
}

/**
 * Compiles `body` so that what would go to the threads runs backwards, which shows any dependence without a race. The result
 * compares a call with JavaScript's, and says whether it was shared.
 */
async function backwards(body, size?) {
  const { module, symbols } = translated(body, size);
  const runner = module.getFunction(runChunksName);
  runner.deleteBody();
  Object.assign(runner, { name: "backwards", linkage: "internal" });
  const b = new IRBuilder(runner.addBlock("entry"));
  const [chunk, context, count] = runner.params;
  const shared = module.addGlobal("shared", count.type.const(0));
  b.store(count, shared);
  b.forRange(0, count, (k) => b.call({ type: chunkType, pointer: chunk }, [context, b.sub(b.sub(count, 1), k)]));
  b.ret();
  const engine = await ExecutionEngine.create(module, { optLevel: 0, symbols });
  return (n, m, isAliased = false) => {
    const [ours, theirs] = [0, 1].map(() => {
      const o = Float64Array.from({ length: 20_000 }, (_, i) => i % 97);
      return [o, isAliased ? o : o.map((x) => x + 1)];
    });
    engine.global("shared").value = 0;
    const result = engine.function("f")(ours[0], 20_000, ours[1], 20_000, n, m);
    expect(result).toBe(source(body)(...theirs, n, m));
    expect(ours[0].findIndex((x, i) => x !== theirs[0][i])).toBe(-1);
    return engine.global("shared").value > 0n;
  };
}

const rows = "for (let i = 0; i < n; i++)";
const grid = `${rows} for (let j = 0; j < m; j++)`;
const long = "for (let i = 0; i < o.length; i++)";

test.each([
  [
    "a stencil",
    "for (let y = 1; y < n - 1; y++) for (let x = 1; x < m - 1; x++) o[y * m + x] = a[y * m + x - 1] + a[(y + 1) * m + x];",
  ],
  ["a lower triangle", `${rows} for (let j = 0; j < i; j++) o[i * n + j] += j;`],
  ["an upper triangle", `${rows} for (let j = i + 1; j < n; j++) o[i * n + j] += j;`],
  ["pixels", `${grid} { const p = (i * m + j) * 4; o[p + 1] = o[p] + o[p + 3]; }`],
  ["three dimensions", `${grid} for (let k = 0; k < 3; k++) o[(i * m + j) * n + k] += k;`],
  ["a transpose", `${grid} o[j * n + i] = a[i * m + j];`],
  ["sums down columns", `${rows} for (let j = 1; j < m; j++) o[j * n + i] += o[(j - 1) * n + i];`],
  ["rows from the last", `${grid} o[(n - 1 - i) * m + j] += i;`],
  ["rows of half the width", `${rows} for (let j = 0; j < m >> 1; j++) o[i * (m >> 1) + j] += i;`],
  ["blocks", `${rows} for (let j = i * 8; j < Math.min(i * 8 + 8, o.length); j++) o[j] += i;`],
  ["the shorter of two arrays", "for (let i = 0; i < Math.min(o.length, a.length); i++) o[i] = a[i];"],
  ["a window", `${rows} o[i] = a.subarray(i, i + 5).reduce((x, y) => x + y);`],
  [
    "a sum beside names like its own",
    `let s = 0, t = 5; const p = { s: 2 }; ${grid} { let t = i; t *= 2; s += p.s + t; } return s + t;`,
  ],
  ["a longer sum", `let s = 0; ${long} s = a[i] + s - 1; return s;`],
  ["steps in time", `let t = 0; while (t++ < 3) { ${grid} a[i * m + j] = o[j]; ${grid} o[i * m + j] += a[i]; }`],
  [
    "a recursive reader",
    `const g = (xs, k) => (k > 9 ? g(xs, k >> 1) : xs[k] + a[0] + table[1]); ${long} o[i] = g(a, i);`,
  ],
])("%s is shared, unless its arrays overlap", async (name, body) => {
  for (const size of /stencil|pixels|transpose/.test(name) ? ["i32", "f64"] : ["i32"]) {
    const agrees = await backwards(body, size);
    expect(agrees(7, 6)).toBe(true);
    agrees(7, 6, true);
  }
});

test("rows that only their sizes keep apart run in order when those do not", async () => {
  const agrees = await backwards(`${rows} for (let j = 0; j < n; j++) o[i * m + j] = o[i * m + j] * 2 + i;`, "f64");
  expect([6, 5, 4, 0].map((m) => agrees(5, m))).toEqual([true, true, false, false]);
  const halves = await backwards(`${rows} for (let j = 0; j < 2; j++) o[i * 2 + m - m + j] += i;`, "f64");
  expect([3, 2 ** 60].map((m) => halves(5, m))).toEqual([true, false]);
});

test("the test before a loop grows with its body, and no faster", () => {
  const sizeFor = (count) => {
    const body = Array.from({ length: count }, (_, k) => `o[i * m + ${k}] += a[i * m + ${k}];`).join("");
    return translated(`${rows} { ${body} }`, "f64").module.getFunction("f.js").instructions.length;
  };
  expect(sizeFor(32) / sizeFor(8)).toBeLessThan(4.5);
});

test("a loop with random indices is refused, or gives what JavaScript does", async () => {
  const factor = fc.constantFrom("0", "1", "1", "-1", "2", "4", "n", "n", "m", "m", "-m", "(m + 1)", "n * m", "2 * m");
  const offset = fc.constantFrom("0", "0", "0", "1", "-1", "n", "m");
  const programs = fc
    .tuple(
      factor,
      factor,
      fc.option(factor),
      offset,
      offset,
      fc.constantFrom("0", "1", "i", "i * m"),
      fc.constantFrom("m", "m - 1", "n", "i", "2", "i * m + n"),
    )
    .map(([stride, step, otherStep, written, read, from, to]) => {
      const index = (step, offset) => `o[9000 + i * ${stride} + j * ${step} + ${offset}]`;
      return `${rows} for (let j = ${from}; j < ${to}; j++) ${index(step, written)} = ${index(otherStep ?? step, read)} * 2 + i;`;
    });
  const outcomes = new Set();
  const property = fc.asyncProperty(programs, fc.constantFrom("i32", "f64"), async (body, size) => {
    const agrees = await backwards(body, size).catch((error) => void expect(error).toBeInstanceOf(CompileError));
    if (!agrees) return void outcomes.add("refused");
    for (const n of [2, 3, 5]) for (const m of [-2, 0, 1, 2, 3, 4, 5, 6]) outcomes.add(agrees(n, m));
  });
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 100) });
  expect(outcomes).toEqual(new Set(["refused", true, false]));
});

test("turns may read a field of any struct, and write another of their own", async () => {
  const Body = c.struct({
    at: c.struct({ x: c.double }),
    pull: c.double,
    low: c.bits(c.int, 3),
    high: c.bits(c.int, 3),
  });
  const compiled = (statement) =>
    compileFunction(new globalThis.Function("bs", `for (const p of bs) for (const q of bs) ${statement}`), {
      params: [[Body]],
      parallel: true,
    });
  const bodies = Body.allocArray([1, 2, 6].map((x) => ({ at: { x } })));
  (await compiled("p.pull += q.at.x - p.at.x"))(bodies);
  expect([...bodies].map(({ pull }) => pull)).toEqual([6, 3, -9]);
  for (const statement of ["p.at.x += q.at.x", "p.low = q.high"])
    await expect(compiled(statement)).rejects.toThrow("another turn writes");
});

test.each([
  [`let s = 0; ${rows} { s += a[i]; o[i] = s; }`, "carries s"],
  [`let s = 0; const get = () => s; ${rows} { s += a[i]; o[i] = get(); }`, "carries s"],
  [`let s = 0; const reset = () => (s = 0); ${rows} { s += a[i]; if (o[i]) reset(); } return s;`, "carries s"],
  [`let s = 0; ${rows} s = a[i] - s; return s;`, "carries s"],
  [`let s = 0; ${rows} if (a[i] > s) s = a[i];`, "s = Math.max(s, x)"],
  [`let hit; const see = (i) => { if (a[i] > 3) hit = i; }; ${rows} see(i); return hit;`, "carries hit"],
  [`let mode = "a"; const flip = () => (mode = "b"); ${rows} flip(); return mode;`, "carries mode"],
  [`const Math = { max: (x, y) => x * 2 + y }; let s = 1; ${rows} s = Math.max(s, a[i]); return s;`, "carries s"],
  [`let s = 1; ${rows} { const Math = { max: (x, y) => x * 2 + y }; s = Math.max(s, a[i]); } return s;`, "carries s"],
  [`let k = 0; const f = (d) => (d ? f(d - 1) : k++); ${rows} f(i);`, "sets k"],
  [`const seen = []; ${rows} seen.push(i);`, "plain array or object"],
  ["for (let i = 1; i < n; i++) o[i] = o[i - 1];", "another turn writes"],
  [`${grid} o[i * m + j] = o[(i + 1) * m + j];`, "another turn writes"],
  [`${rows} for (let j = i + 1; j < n; j++) o[i * n + j] = o[j * n + i];`, "another turn writes"],
  [`${rows} o[i] = o.subarray(i, i + 2)[1];`, "another turn writes"],
  [`const g = (k) => (k ? g(k - 1) : o[0]); g(1); ${rows} o[i] = g(i);`, "another turn writes"],
  [`const g = (k) => (k ? g(k - 1) : table[0]); ${rows} table[i] = g(i);`, "another turn writes"],
  [`const g = (k) => (k ? g(k - 1) : o[0]++); g(1); ${rows} g(i);`, "a recursive function writes"],
  [
    `const g = (k) => { for (let j = 0; j < 2; j++) o[j] = k; if (k) g(k - 1); }; ${rows} g(i);`,
    "a recursive function writes",
  ],
  [`${rows} o[a[i] | 0]++;`, "several turns may write"],
  [`${rows} o.subarray(1)[0] = i;`, "several turns may write"],
  [`${grid} o[i + j] += a[j];`, "several turns may write"],
  [`${rows} for (let j = 0; j < 3; j++) o[i * 2 + j] = 1;`, "several turns may write"],
  [`${rows} if (a[i]) return;`, "cannot break or return"],
  [`outer: while (n) ${rows} { if (a[i]) continue outer; }`, "cannot break or return"],
  ["o[0] = 1;", "needs a for loop"],
])("%s is refused", (body, reason) => {
  expect(() => translated(body)).toThrow(reason);
});
