import { compileFunction, explain, jit, vectorize } from "tsllvm";
import { expect, test } from "vitest";

const fromSource = (text) => new globalThis.Function(`return ${text}`)();

const mixed = fromSource(`function mixed(xs, order, out) {
  for (let i = 0; i < out.length; i++) out[i] = xs[i] * 2;
  let sum = 0;
  for (let i = 0; i < order.length; i++) {
    sum += xs[order[i]];
  }
  if (sum < 0) return new Map().size;
  return sum;
}`);

test("loops and checks are told by their lines of JavaScript", async () => {
  const { loops, checks, summary, assembly } = await explain(
    await compileFunction(mixed, { params: ["f64[]", "i32[]", "f64[]"] }),
  );
  expect(loops.map(({ function: name, line, width, isParallel }) => [name, line, width > 1, isParallel])).toEqual([
    ["mixed", 2, true, false],
    ["mixed", 4, false, false],
  ]);
  expect(checks.map(({ line, kind, code }) => [line, kind, code])).toEqual([
    [5, "bounds", "xs[order[i]]"],
    [7, "refusal", "new Map()"],
  ]);
  expect(summary).toContain(
    "mixed:5: xs[order[i]]\n  Its bounds are checked in each iteration: its index is read from memory.",
  );
  expect(assembly).toContain("mixed:");
});

test("a shared loop says so, and when it would not be", async () => {
  const scale = fromSource("function scale(xs, out) {\n  for (let i = 0; i < out.length; i++) out[i] = xs[i] * 2;\n}");
  const compiled = await compileFunction(scale, { params: ["f64[]", "f64[]"], parallel: true });
  const { loops, summary } = await explain(compiled);
  expect(loops).toMatchObject([{ line: 2, isParallel: true }]);
  expect(summary).toContain("shared among threads, unless a call's arrays overlap");

  const all = new Float64Array(300_000);
  const warning = new Promise((resolve) => process.once("warning", resolve));
  compiled(all, all.subarray(1));
  expect(await warning).toMatchObject({ name: "CompileWarning", code: "ran-in-order" });
});

test("a helper's loop and a method's are told where the user wrote them", async () => {
  const fill = fromSource("function fill(xs) {\n\n  for (let i = 0; i < xs.length; i++) xs[i] = i / 3;\n}");
  const fn = jit(
    new globalThis.Function("fill", "return function top(xs) {\n  fill(xs);\n  return xs.map((x) => x * x);\n}")(fill),
  );
  await expect(explain(fn)).rejects.toThrow("call it once");
  fn(new Float64Array(3));
  expect((await explain(fn)).loops.map((loop) => `${loop.function}:${loop.line}`)).toEqual(["fill:3", "top:3"]);
});

test.each([
  ["for (let i = 0; i < n; i++) rows[i][0] = i;", "it reaches arrays through other arrays"],
  ["for (let i = 0; i < n; i++) rows[0].push(i);", "it changes the length of an array"],
  ["const made = [{ i: 0 }]; for (let i = 0; i < n; i++) made[i] = { i }; return made;", "it makes objects"],
  ["for (let i = 0; i < n; i++) { if (xs[i] < 0) break; xs[i] = 1; }", "it may throw or leave early"],
  [
    "const f = (k) => (k < 2 ? k : f(k - 1) + f(k - 2)); for (let i = 0; i < n; i++) xs[i] = f(i);",
    "it calls f(i), which is recursive",
  ],
  ["while (n > 1) n = n % 2 ? 3 * n + 1 : n / 2; return n;", "the number of its iterations is not known"],
])("the reason for `%s` is in the terms of the source", async (body, reason) => {
  const fn = fromSource(`function (rows, xs, n) { ${body} }`);
  const { loops, summary } = await explain(await compileFunction(fn, { example: [[[0.5]], new Float64Array(1), 1] }));
  expect(loops).toMatchObject([{ width: 1, reasons: expect.arrayContaining([expect.stringContaining(reason)]) }]);
  expect(loops[0].reasons.length).toBeLessThanOrEqual(2);
  expect(summary).not.toMatch(/erfc|library|vectorize/);
});

test("an outer loop is not called vectorised for the case that its inner loop never runs", async () => {
  const locate = (knots, xs, out) => {
    for (let i = 0; i < xs.length; i++) {
      let [low, high] = [0, knots.length - 1];
      while (high - low > 1) {
        const middle = (low + high) >> 1;
        if (knots[middle] > xs[i]) high = middle;
        else low = middle;
      }
      out[i] = low;
    }
  };
  const { loops } = await explain(await compileFunction(locate, { params: ["f64[]", "f64[]", "f64[]"] }));
  expect(loops[0].width).toBe(loops[1].width);
});

test("the loops of one method are told together", async () => {
  const sorted = await compileFunction((xs) => xs.toSorted((a, b) => a - b), { example: [[0.5]] });
  expect((await explain(sorted)).summary).toMatch(/^.*toSorted.*\n {2}This method runs \d+ loops, and .*$/);
});

test("vectorize is explained too", async () => {
  const { loops } = await explain(await vectorize((x) => x * 3, { params: ["f64"] }));
  expect(loops.some(({ width }) => width > 1)).toBe(true);
});

test("a variable that each call has to look up is named", async () => {
  let gain = 1;
  const amplify = await compileFunction((x) => x * gain, { params: ["f64"] });
  gain = 2;
  expect([amplify(3), (await explain(amplify)).summary]).toEqual([6, expect.stringContaining("gain can be assigned")]);
});
