import { minify_sync as minify } from "terser";
import { compileFunction } from "tsllvm";
import { describe, expect, test } from "vitest";
import { programGenerator } from "./random-programs.js";

const awkward = [
  NaN,
  -0,
  0,
  1,
  -1,
  0.5,
  -2.5,
  2 ** 31,
  -(2 ** 31),
  2 ** 32 + 5,
  2 ** 53,
  -(2 ** 53),
  1e300,
  Infinity,
  3,
  7,
];
const integers = [0, 1, -1, 2, 3, -7, 100, 65536, 2 ** 31 - 1, -(2 ** 31)];
const [batches, perBatch] = [Number(process.env.RUNS ?? 2), 20];

describe.each(["plain", "minified"])("random %s programs", (form) => {
  test.each(Array.from({ length: batches }, (_, i) => i))("give V8's bits, batch %i", async (batch) => {
    const generate = programGenerator(Number(process.env.SEED ?? 1) * 1000 + batch);
    const sources = Array.from({ length: perBatch }, (_, i) => generate(`p${i}`)).map((text) =>
      form === "plain" ? text : minify(text, { compress: { booleans_as_integers: false } }).code,
    );
    const imports = Object.fromEntries(
      sources.map((text, i) => [`p${i}`, new globalThis.Function(`return ${text}`)()]),
    );
    const dispatch = new globalThis.Function(
      "which",
      "x",
      "n",
      "xs",
      "bytes",
      `switch (which) { ${sources.map((_, i) => `case ${i}: return p${i}(x, n, xs, bytes);`).join(" ")} } return 0;`,
    );
    const compiled = await compileFunction(dispatch, { params: ["i32", "f64", "i32", "f64[]", "i16[]"], imports });
    const differences = [];
    sources.forEach((source, which) => {
      for (const [k, x] of awkward.entries()) {
        for (const n of integers) {
          const run = (fn) => {
            const [xs, bytes] = [
              Float64Array.from({ length: 8 }, (_, i) => awkward[(k + 3 * i) % awkward.length]),
              Int16Array.of(n, -3, 0, 32767, 5, -32768, 1, 2),
            ];
            return [fn(x, n, xs, bytes), ...xs, ...bytes];
          };
          const [actual, expected] = [run((...args) => compiled(which, ...args)), run(imports[`p${which}`])];
          if (!actual.every((value, i) => Object.is(value, expected[i])))
            differences.push({ source, x, n, actual, expected });
        }
      }
    });
    expect(differences.slice(0, 3)).toEqual([]);
  });
});
