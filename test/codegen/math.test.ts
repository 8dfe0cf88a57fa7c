import { readFileSync } from "node:fs";
import fc from "fast-check";
import { ExecutionEngine, Module, emit, f32, f64, i32, optimize, vectorType } from "tsllvm";
import { beforeAll, describe, expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { coefficientsPath, coefficientsSource } from "../../scripts/math/coefficients.js";
import { judgeFor, mapModule, suppliedNames } from "../../scripts/math/error.js";
import { sampleInputs } from "../../scripts/math/inputs.js";
import { callMath } from "../../src/codegen/math/call.js";
import { describeTarget } from "../../toolchain/target.js";
import { llvm, widestVector } from "../support/helpers.js";

const onlyX86 = process.arch === "x64";

describe.each([
  ["f64", f64],
  ["f32", f32],
])("in %s", (_, type) => {
  const mod = mapModule(suppliedNames, type);
  const cases = new Map();
  beforeAll(async () => {
    for (const name of suppliedNames) {
      const [xs, ys] = sampleInputs(name, type, 6000);
      cases.set(name, { xs, ys, judge: await judgeFor(name, xs, ys) });
    }
  });

  /** `all` and `one` apply a function to arrays and to numbers. */
  function expectRight(all, one) {
    for (const [name, { xs, ys, judge }] of cases) {
      const results = all(name, xs, ys);
      const { ulps, at } = judge(results);
      expect(ulps, at).toBeLessThan(1);
      expect(ulps, at).toBeGreaterThan(0.49);
      const scalar = one(name);
      expect(
        xs.findIndex((x, i) => !Object.is(scalar(x, ys[i]), results[i])),
        name,
      ).toBe(-1);
    }
  }

  test.each(onlyX86 ? ["native", "x86-64"] : ["native"])(
    "each function is within 1 ULP of MPFR's on the CPU %s, and the same wherever it sits",
    async (cpu) => {
      const engine = await ExecutionEngine.create(mod, { cpu });
      const all = (name, xs, ys) => {
        const results = xs.slice();
        engine.function(`all_${name}`)(xs, ys, results, xs.length);
        return results;
      };
      expectRight(all, (name) => engine.function(`one_${name}`));
    },
  );

  test("so it is in WebAssembly, with no imports", async () => {
    const bytes = await emit(mod, { format: "wasm", features: type === f64 ? ["+simd128"] : [] });
    const { exports } = (await WebAssembly.instantiate(bytes)).instance;
    const start = exports.memory.grow(4) * 65536;
    const all = (name, xs, ys) => {
      const [first, second, results] = [xs, ys, xs].map((from, i) => {
        const copy = new xs.constructor(exports.memory.buffer, start + i * xs.byteLength, xs.length);
        copy.set(from);
        return copy;
      });
      exports[`all_${name}`](first.byteOffset, second.byteOffset, results.byteOffset, xs.length);
      return results;
    };
    expectRight(all, (name) => exports[`one_${name}`]);
  });

  test("every loop is vectorised at full width, and only pow's calls anything for usual arguments", async () => {
    const options = onlyX86 ? { cpu: "x86-64-v3" } : {};
    const optimized = await optimize(mod, options);
    for (const name of suppliedNames) {
      const text = String(optimized.getFunction(`all_${name}`));
      const widest = Math.max(...[...text.matchAll(/store <(\d+) x/g)].map((match) => Number(match[1])));
      const worksInDoubles = type === f64 || ["sin", "cos", "tan", "pow"].includes(name);
      expect(widest, name).toBeGreaterThanOrEqual((onlyX86 ? 32 : 16) / (worksInDoubles ? 8 : 4));
      if (name !== "pow") expect(text, name).not.toMatch(/call .*<\d+ x \w+> @(?!llvm\.)/);
    }
  });
});

test("a result that can be exact is", async () => {
  const upTo = (count, make) => Array.from({ length: count }, (_, i) => make(i + 1));
  const cases = {
    pow: [
      ...upTo(22, (n) => [10, n, Number(`1e${n}`)]),
      ...upTo(33, (n) => [-3, n, Number((-3n) ** BigInt(n))]),
      ...upTo(1000, (n) => [2, n - 1074, Number.MIN_VALUE * Number(2n ** BigInt(n))]),
      ...upTo(999, (n) => [n ** 4, 0.75, n * n * n]),
    ],
    log10: upTo(22, (n) => [Number(`1e${n}`), 0, n]),
    exp10: upTo(22, (n) => [n, 0, Number(`1e${n}`)]),
    log2: upTo(1023, (n) => [Number(2n ** BigInt(n)), 0, n]),
    exp2: upTo(1023, (n) => [n, 0, Number(2n ** BigInt(n))]),
    cbrt: upTo(5000, (n) => [-41 * n * 41 * n * 41 * n, 0, -41 * n]),
    hypot: upTo(5000, (n) => [n * n * 9 - 4, 12 * n, n * n * 9 + 4]),
  };
  for (const cpu of onlyX86 ? ["native", "x86-64"] : ["native"]) {
    const engine = await ExecutionEngine.create(mapModule(Object.keys(cases), f64, { vectorize: false }), { cpu });
    for (const [name, rows] of Object.entries(cases)) {
      const one = engine.function(`one_${name}`);
      expect(
        rows.filter(([x, y, exact]) => one(x, y) !== exact),
        name,
      ).toEqual([]);
    }
  }
});

test("code for arm64 needs no math library", async () => {
  for (const type of [f64, f32]) {
    const mod = mapModule(suppliedNames, type, { interleave: 1 });
    const assembly = await emit(mod, { format: "asm", target: "aarch64-linux-gnu" });
    const callees = [...assembly.matchAll(/^\s+bl?\s+([^.\s]\S*)$/gm)].map((match) => match[1]);
    expect(callees).toContainEqual(expect.stringContaining("pow"));
    expect(callees.filter((name) => !name.startsWith("tsllvm."))).toEqual([]);
  }
});

test("a module gets only the math that it uses, and a constant square root or square is an instruction", async () => {
  const mod = new Module();
  mod.define("f", f64, [f64], (b, x) => b.ret(b.intrinsic("pow", [b.intrinsic("pow", [x, 0.5]), 2])));
  const optimized = await optimize(mod);
  expect(String(optimized.getFunction("f"))).not.toContain("@tsllvm");
  expect(String(optimized)).not.toContain("huge");
  expect((await optimize(buildDensity().mod)).globals).toEqual([]);
});

test("the coefficients are those that their script derives", async () => {
  expect(readFileSync(coefficientsPath, "utf8")).toBe(await coefficientsSource());
});

test("dnorm agrees with JavaScript", async () => {
  const { mod, dnorm } = buildDensity();
  const native = (await ExecutionEngine.create(mod)).function(dnorm);
  const between = (low, high) => fc.integer({ min: low * 1e6, max: high * 1e6 }).map((n) => n / 1e6);
  const property = fc.property(
    between(-9, 9),
    between(-9, 9),
    between(0.5, 20),
    (...args) => void expect(Math.abs(native(...args) / dnormInJs(...args) - 1)).toBeLessThan(4 * Number.EPSILON),
  );
  fc.assert(property, { numRuns: 5000 });
});

test("the plain loop is inlined and vectorised at the host's full width", async () => {
  const { features } = await describeTarget(llvm, undefined, "native");
  const lanes = widestVector(features) / 64;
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

test("fastMath leaves the supplied math as it is, in a module that optimize gave too", async () => {
  const names = ["sin", "pow", "log1p"];
  const optimized = await optimize(mapModule(names, f64), { fastMath: true });
  const engine = await ExecutionEngine.create(optimized, { fastMath: true });
  const xs = Float64Array.from({ length: 100 }, (_, i) => 1.5 ** i);
  const [ys, results] = [xs.map((_, i) => 9 - i / 6), xs.slice()];
  for (const name of names) {
    engine.function(`all_${name}`)(xs, ys, results, xs.length);
    expect((await judgeFor(name, xs, ys))(results).ulps, name).toBeLessThan(1);
  }
});

test.each([0, 1, 3])("intrinsics on vectors are the supplied functions, at level %i", async (optLevel) => {
  const [mod, type] = [mapModule(["sin", "cos", "pow"], f64), vectorType(f64, 5)];
  mod.define("f", type, [type], (b, x) => {
    const both = b.intrinsic("sincos", [x]);
    const power = b.intrinsic("pow", [b.extractvalue(both, 0), b.intrinsic("cos", [x])]);
    b.ret(b.fadd(power, b.intrinsic("pow", [b.extractvalue(both, 1), -1])));
  });
  const engine = await ExecutionEngine.create(mod, { optLevel });
  const [sin, cos, pow] = ["sin", "cos", "pow"].map((name) => engine.function(`one_${name}`));
  const xs = [0.5, 3e22, 2, Infinity, 1e300];
  expect([...engine.function("f")(xs)]).toEqual(xs.map((x) => pow(sin(x, 0), cos(x, 0)) + pow(cos(x, 0), -1)));
  expect(await emit(mod, { format: "asm", optLevel })).not.toMatch(/\s(sin|cos|sincos|pow)\b/);
});

test("functions that call math can be optimised one at a time", async () => {
  let mod = mapModule(["sin", "pow"], f64, { interleave: 1 });
  for (const name of ["all_sin", "all_pow"]) mod = await optimize(mod, { function: name });
  const engine = await ExecutionEngine.create(mod);
  const [xs, ys] = [new Float64Array(9).fill(1e22), new Float64Array(9).fill(0.25)];
  for (const name of ["sin", "pow"]) {
    const results = xs.slice();
    engine.function(`all_${name}`)(xs, ys, results, xs.length);
    expect((await judgeFor(name, xs, ys))(results).ulps, name).toBeLessThan(1);
  }
});
