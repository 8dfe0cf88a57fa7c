import fc from "fast-check";
import { ExecutionEngine, Module, f32, f64, i32, optimize, vectorType } from "tsllvm";
import { describe, expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { mapModule, worstError } from "../../scripts/math-error.js";
import { callMath } from "../../src/codegen/math/call.js";
import { describeTarget } from "../../toolchain/target.js";
import { llvm } from "../support/helpers.js";

function inputsFor(name, Kind) {
  const count = 200_000;
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const anyBits = new Kind(Uint32Array.from({ length: count }, () => random() * 2 ** 32 + random() * 2).buffer);
  const reach = Kind === Float64Array ? 750 : 106;
  const ranges =
    name === "exp"
      ? [
          [-reach, reach],
          [-2, 2],
          [-reach, -0.8 * reach],
        ]
      : [
          [0.5, 2],
          [0.99, 1.01],
          [0, Kind === Float64Array ? 3e-308 : 2e-38],
        ];
  const edges = [
    NaN,
    Infinity,
    -Infinity,
    0,
    -0,
    1,
    -1,
    5e-324,
    1e-45,
    Number.MAX_VALUE,
    3.4028234e38,
    709.782712893384,
    709.7827128933841,
    -745.1332191019411,
    -745.1332191019412,
    88.72283,
    88.72284,
    -103.97208,
  ];
  return Kind.from([
    ...edges,
    ...anyBits,
    ...ranges.flatMap(([low, high]) => Array.from({ length: count }, () => low + (high - low) * random())),
  ]);
}

const cpus = process.arch === "x64" ? ["native", "x86-64"] : ["native"];

describe.each(cpus)("on the CPU %s", (cpu) => {
  test.each([
    ["exp", f64, Float64Array],
    ["log", f64, Float64Array],
    ["exp", f32, Float32Array],
    ["log", f32, Float32Array],
  ])("%s (%#) is within 1 ULP, and the same wherever it sits", async (name, type, Kind) => {
    const engine = await ExecutionEngine.create(mapModule([name], type), { cpu });
    const xs = inputsFor(name, Kind);
    const ys = xs.slice();
    engine.function(`all_${name}`)(xs, xs, ys, ys.length);
    const worst = await worstError(name, xs, xs, ys);
    expect(worst).toBeLessThan(1);
    expect(worst).toBeGreaterThan(0.49);
    const one = engine.function(`one_${name}`);
    expect(xs.findIndex((x, i) => !Object.is(one(x, x), ys[i]))).toBe(-1);
  });
});

test("dnorm agrees with JavaScript", async () => {
  const { mod, dnorm } = buildDensity();
  const native = (await ExecutionEngine.create(mod)).function(dnorm);
  const between = (low, high) => fc.integer({ min: low * 1e6, max: high * 1e6 }).map((n) => n / 1e6);
  const property = fc.property(
    between(-9, 9),
    between(-9, 9),
    between(0.5, 20),
    (...args) => Math.abs(native(...args) / dnormInJs(...args) - 1) < 4 * Number.EPSILON,
  );
  fc.assert(property, { numRuns: 5000 });
});

test("the plain loop is inlined and vectorised at the host's full width", async () => {
  const { features } = await describeTarget(llvm, undefined, "native");
  const lanes = features.includes("+avx512f") ? 8 : features.includes("+avx2") ? 4 : 2;
  const text = String((await optimize(buildDensity().mod)).getFunction("v_dnorm"));
  expect(text).toContain(`store <${lanes} x double>`);
  expect(text).not.toMatch(/call .*@(exp|dnorm|tsllvm)/);
});

test('math: "libm" keeps the system\'s function, and so does any other signature', async () => {
  expect(String(await optimize(buildDensity().mod, { math: "libm" }))).toContain("@exp(");
  const mod = new Module();
  mod.define("f", i32, [i32], (b, n) => b.ret(b.call(mod.addFunction("log", i32, [i32]), [n])));
  expect(String(await optimize(mod))).toContain("@log(");
});

test("nothing is contracted or reassociated unless fastMath asks", async () => {
  const mod = new Module();
  mod.define("product", f64, [f64, f64], (b, x, y) => b.ret(b.fadd(b.fmul(x, x), y)));
  mod.define("cancel", f64, [f64, f64], (b, x, y) => b.ret(b.fsub(b.fadd(x, y), y)));
  const [strict, fast] = await Promise.all([false, true].map((fastMath) => ExecutionEngine.create(mod, { fastMath })));
  expect(strict.function("product")(0.1, -(0.1 * 0.1))).toBe(0);
  expect([strict, fast].map((engine) => engine.function("cancel")(1, 1e30))).toEqual([0, 1]);
});

test.each(["precise", "fast", "libm"])("with %s math, each lane of a vector gets a scalar's bits", async (math) => {
  const mod = new Module();
  const cases = ["log", "sin", "cbrt", "pow"].flatMap((name) =>
    [vectorType(f64, 3), vectorType(f64, 16), vectorType(f32, 8)].map((type) => {
      const define = (type) =>
        mod.define(mod.symbols.freeName("f"), type, [type, type], (b, ...args) =>
          b.ret(callMath(b, name, args.slice(0, Math[name].length))),
        );
      return { name, type, vector: define(type), scalar: define(type.scalar) };
    }),
  );
  const engine = await ExecutionEngine.create(mod, { math });
  for (const { name, type, vector, scalar } of cases) {
    const xs = Array.from({ length: type.length }, (_, i) => (i === 1 ? 2 ** 70 : i + 1.5));
    const ys = xs.map((_, i) => 0.75 - i / 8);
    const results = [...engine.function(vector)(xs, ys)];
    expect(results, name).toEqual(xs.map((x, i) => engine.function(scalar)(x, ys[i])));
    results.forEach((result, i) => expect(result / Math[name](xs[i], ys[i]), name).toBeCloseTo(1, 5));
  }
});
