import { compileFunction, explain, vectorize } from "tsllvm";
import { expect, test } from "vitest";
import { loops } from "../../scripts/bench/loops/tuning/loops.js";

const list = (length, item) => Array.from({ length }, (_, i) => item(i));
const isInLanes = async (compiled) => (await explain(compiled)).summary.includes("side by side.");

async function agreesInLanes(fn, inputs, options = {}) {
  const [ours, theirs] = [inputs(), inputs()];
  const compiled = await compileFunction(fn, { example: ours, ...options });
  expect(await isInLanes(compiled)).toBe(true);
  expect([compiled(...ours), ours]).toEqual([fn(...theirs), theirs]);
  return compiled;
}

function multiply(a, b, c) {
  for (let i = 0; i < a.length; i++) {
    for (let j = 0; j < b[0].length; j++) {
      let sum = 0;
      for (let k = 0; k < b.length; k++) sum += a[i][k] * b[k][j];
      c[i][j] = sum;
    }
  }
}

test.each([
  ["plain", (row) => row],
  ["typed", (row) => Float64Array.from(row)],
])("a product of matrices with %s rows, also into one of its factors", async (_, asRow) => {
  const matrix = (seed) => list(37, (i) => asRow(list(37, (j) => Math.sin(seed + i * 37 + j))));
  const compiled = await agreesInLanes(multiply, () => [matrix(0), matrix(1), matrix(2)]);
  const [ours, theirs] = [matrix(1), matrix(1)];
  compiled(matrix(0), ours, ours);
  multiply(matrix(0), theirs, theirs);
  expect(ours).toEqual(theirs);
});

test("a sum that is kept in the output, as PolyBench writes it", async () => {
  const gemm = (a, b, c, n, beta) => {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        c[i * n + j] *= beta;
        for (let k = 0; k < n; k++) c[i * n + j] += a[i * n + k] * b[k * n + j];
      }
    }
  };
  await agreesInLanes(gemm, () => [
    ...list(3, (seed) => Float32Array.from(list(41 * 41, (i) => Math.cos(seed + i)))),
    41,
    0.5,
  ]);
});

test.each(["mandelbrot", "nearestPoints"])("%s, also on several threads", async (name) => {
  const { fn, inputs } = loops.find((each) => each.fn.name === name);
  await agreesInLanes(fn, inputs);
  await agreesInLanes(fn, inputs, { parallel: true });
});

test("a counter that goes up at the start of a do loop", async () => {
  const halve = (xs, limit) => {
    for (let i = 0; i < xs.length; i++) {
      let [x, k] = [xs[i], 0];
      do {
        k++;
        x = Math.sqrt(x) / 2 + 1;
      } while (k < 20 && limit > 4);
      xs[i] = x;
    }
  };
  await agreesInLanes(halve, () => [Float64Array.from(list(70, (i) => i)), 5]);
});

test("an LU decomposition in place, whose turns read what those before them wrote", async () => {
  const decompose = (a, n) => {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) {
        for (let k = 0; k < j; k++) a[i * n + j] -= a[i * n + k] * a[k * n + j];
        a[i * n + j] /= a[j * n + j];
      }
      for (let j = i; j < n; j++) for (let k = 0; k < i; k++) a[i * n + j] -= a[i * n + k] * a[k * n + j];
    }
  };
  const compiled = await agreesInLanes(decompose, () => [
    Float64Array.from(list(75 * 75, (i) => Math.sin(i * i + 1))),
    75,
  ]);
  expect((await explain(compiled)).summary).toContain("but for its last few iterations");
});

test.each(["x86-64", "x86-64-v3", "native"].slice(process.arch === "x64" ? 0 : -1))(
  "rows of floats, which the same turn then changes, for %s",
  async (cpu) => {
    const centre = (a, rows, columns) => {
      for (let i = 0; i < rows; i++) {
        let sum = 0;
        for (let j = 0; j < columns; j++) sum += a[i * columns + j];
        for (let j = 0; j < columns; j++) a[i * columns + j] -= sum / columns;
      }
    };
    await agreesInLanes(centre, () => [Float32Array.from(list(21 * 23, Math.sin)), 21, 23], { cpu });
  },
);

test("the least and the most of many numbers, with NaN and both zeros", async () => {
  const extremes = (xs) => {
    let [least, most] = [Infinity, -Infinity];
    for (const x of xs) [least, most] = [Math.min(least, x), Math.max(most, x)];
    return [least, most];
  };
  const compiled = await compileFunction(extremes, { params: ["f64[]"] });
  expect((await explain(compiled)).loops[0].width).toBeGreaterThan(1);
  const values = [0, -0, NaN, -NaN, 5e-324, -2, Infinity, -Infinity];
  for (const [usual, odd] of values.flatMap((x) => values.map((y) => [x, y]))) {
    const xs = new Float64Array(99).fill(usual).fill(odd, 40, 41);
    expect(compiled(xs)).toEqual(extremes(xs));
  }
});

test("vectorize, of a function with a loop", async () => {
  const root = (value) => {
    let x = value;
    while (Math.abs(x * x - value) > 1e-9 * value) x = (x + value / x) / 2;
    return x;
  };
  const compiled = await vectorize(root, { params: ["f64"] });
  const xs = Float64Array.from(list(1001, (i) => 1 + i * i));
  const expected = xs.map(root);
  expect([await isInLanes(compiled), compiled(xs), compiled(xs, xs)]).toEqual([true, expected, expected]);
});

test("a turn that is never reached may be one that would not end", async () => {
  const firstSlow = (xs) => {
    for (let i = 0; i < xs.length; i++) {
      let [x, steps] = [xs[i], 0];
      for (; x * x < 1e6; steps++) x = x * x * 1.01;
      if (steps > 5) return i;
    }
    return -1;
  };
  await agreesInLanes(firstSlow, () => [Float64Array.of(9, 1.01, ...list(62, () => 0))]);
});
