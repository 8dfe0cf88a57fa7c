import { expect, test } from "vitest";
import { compileFunction, compileKernel, jit, pack, vectorize } from "../../src/index.js";

const next = (x) => x + 1;
const ways = {
  jit: async (options) => jit(next, options),
  compileFunction: (options) => compileFunction(next, { params: ["f64"], ...options }),
  compileKernel: (options) => compileKernel(() => {}, { params: [], ...options }),
  vectorize: (options) => vectorize(next, { params: ["f64"], ...options }),
};
const limits = { signal: [false, 0, {}], timeout: [true, [1], -1, Symbol()] };
const nonsense = {
  imports: [-1.5, "x", true, null, [next], new Map()],
  optLevel: [4, "3"],
  cpu: [5, ""],
  features: ["+avx2", ["avx2"], [1n]],
  math: ["quick"],
  ...limits,
};

async function expectRefused(call, options) {
  for (const [name, values] of Object.entries(options)) {
    for (const value of values) {
      const refusal = { code: "invalid-argument", message: expect.stringContaining(`${name} must be`) };
      await expect(call({ [name]: value })).rejects.toMatchObject(refusal);
    }
  }
}

test.each(Object.keys(ways))("%s refuses at once an option that is nonsense", (way) =>
  expectRefused(ways[way], nonsense),
);

test("pack refuses limits that are nonsense", () =>
  expectRefused((options) => pack("absent.js", { outDir: "absent", ...options }), limits));

test("a class's static members serve as imports, and digits as a timeout", () => {
  class Constants {
    static rate = 3;
  }
  expect(jit(new Function("x", "return x * rate"), { imports: Constants, timeout: "60000", signal: null })(2)).toBe(6);
});

test("false stands for no imports", () => {
  expect(jit(next, { imports: false })(2)).toBe(3);
});
