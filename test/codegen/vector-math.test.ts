import { ExecutionEngine, Module, emit, explain, f32, f64, hostTarget, optimize, vectorType, vectorize } from "tsllvm";
import { beforeEach, describe, expect, test } from "vitest";
import { judgeFor, libraryFunctions, mapModule } from "../../scripts/math/error.js";
import { hardestAngle, sampleInputs } from "../../scripts/math/inputs.js";
import { widestVector } from "../support/helpers.js";

const widestBits = widestVector((await hostTarget()).features);
const narrower = [{ cpu: "x86-64" }, ...(widestBits > 128 ? [{ features: ["-avx512f"] }] : [])];

describe("with glibc's libmvec", () => {
  beforeEach(({ skip }) => skip(process.arch !== "x64" || process.platform !== "linux", "it needs Linux on x86-64"));

  test.each([
    { type: f32, options: {}, bound: 0.501, names: ["erfc"] },
    { type: f32, options: { math: "fast" }, bound: 4 },
    { type: f64, options: { math: "fast" }, bound: 4 },
    ...narrower.map((machine) => ({ type: f64, options: { math: "fast", ...machine }, bound: 4 })),
  ])("each function is within $bound ULP, and the same wherever it sits: $options (%#)", async (each) => {
    const { names = libraryFunctions } = each;
    const engine = await ExecutionEngine.create(mapModule(names, each.type), each.options);
    for (const name of names) {
      const [xs, ys] = sampleInputs(name, each.type, 1001);
      // glibc's cos is off by more there.
      xs[xs.indexOf(hardestAngle)] = 1;
      const results = xs.slice();
      engine.function(`all_${name}`)(xs, ys, results, xs.length);
      const { ulps, at } = (await judgeFor(name, xs, ys))(results);
      expect(ulps, at).toBeGreaterThan(0.4);
      expect(ulps, at).toBeLessThanOrEqual(each.bound);
      const one = engine.function(`one_${name}`);
      expect(
        results.findIndex((result, i) => !Object.is(one(xs[i], ys[i]), result)),
        name,
      ).toBe(-1);
    }
  });

  test.each([
    [f64, "fast", 64],
    [f32, "fast", 32],
    [f32, "precise", 64],
  ])("every loop is vectorised at the host's full width (%#)", async (type, math, bits) => {
    const names = math === "fast" ? libraryFunctions : ["erfc"];
    const optimized = await optimize(mapModule(names, type), { math, cpu: "native" });
    for (const name of names) {
      const widths = String(optimized.getFunction(`all_${name}`)).matchAll(/call <(\d+) x \w+> @\S*_ZGV/g);
      expect(Math.max(...[...widths].map((match) => Number(match[1]))), name).toBeGreaterThanOrEqual(widestBits / bits);
    }
  });

  test("erfc of doubles is libm's without the opt-in, and the remark says how to change that", async () => {
    const { assembly, summary } = await explain(mapModule(["erfc"], f64).getFunction("all_erfc"));
    expect(assembly).not.toContain("_ZGV");
    expect(summary).toContain('math: "fast"');
  });

  test("code for shipping needs libmvec only if it asks, and other targets do without", async () => {
    const uses = async (options) =>
      (await emit(mapModule(["sin"], f32), { format: "asm", ...options })).includes("_ZGV");
    expect(await uses({})).toBe(false);
    expect(await uses({ math: "fast" })).toBe(true);
    expect(await uses({ math: "fast", target: "aarch64-linux-gnu" })).toBe(false);
    expect(await uses({ math: "fast", target: "x86_64-linux-musl" })).toBe(false);
  });

  test("an optimised module runs, and is refused for a machine that lacks its routines", async () => {
    const mod = mapModule(["sin"], f32);
    const optimized = await optimize(mod, { math: "fast" });
    expect((await ExecutionEngine.create(optimized)).function("one_sin")(1, 0)).toBeCloseTo(Math.sin(1), 6);
    await expect(emit(optimized, { format: "asm", target: "aarch64-linux-gnu" })).rejects.toThrow("vector math");
    expect(await emit(await optimize(mod), { format: "asm", target: "aarch64-linux-gnu" })).toContain("one_sin");
  });

  test.each([1, 3, 8, 19])("an intrinsic on %i lanes keeps each in its place", async (lanes) => {
    const [mod, type] = [new Module(), vectorType(f64, lanes)];
    const fn = mod.define("f", type, [type, type], (b, x, y) => b.ret(b.intrinsic("pow", [x, y])));
    const xs = Array.from({ length: lanes }, (_, i) => i + 1.5);
    const results = (await ExecutionEngine.create(mod, { math: "fast" })).function(fn)(xs, xs.toReversed());
    results.forEach((result, i) => expect(result / xs[i] ** xs.at(-1 - i)).toBeCloseTo(1, 14));
  });

  test("compiled JavaScript vectorises its Math, under a condition too", async () => {
    const wave = (x) => (x > 0 ? Math.sin(x) * x ** 1.5 : Math.tanh(x));
    const fast = await vectorize(wave, { params: ["f64"], math: "fast" });
    const xs = Float64Array.from({ length: 101 }, (_, i) => (i - 50) / 7);
    fast(xs).forEach((y, i) => expect(y).toBeCloseTo(wave(xs[i]), 12));
    const { loops } = await explain(fast.module.getFunction("wave"), { math: "fast" });
    expect(loops.map(({ width }) => width)).toContain(widestBits / 64);
  });
});
