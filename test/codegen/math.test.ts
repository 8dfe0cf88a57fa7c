import fc from "fast-check";
import { ExecutionEngine, Module, f32, f64, i32, optimize, pointerTo, ptr, voidType } from "tsllvm";
import { describe, expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { describeTarget } from "../../toolchain/target.js";
import { compileLibrary, llvm } from "../support/helpers.js";

// The reference is the C library's long double functions, which carry 11 more bits.
const measure = `
#include <float.h>
#include <math.h>
static double ulps(long double got, long double exact, int isDouble) {
  long double rounded = isDouble ? (double)exact : (float)exact;
  if (isnan(exact) || isnan(got)) return isnan(exact) && isnan(got) ? 0 : INFINITY;
  if (isinf(rounded) || isinf(got) || exact == 0) return got == rounded && signbit(got) == signbit(rounded) ? 0 : INFINITY;
  int exponent = fmax(ilogbl(exact), isDouble ? DBL_MIN_EXP - 1 : FLT_MIN_EXP - 1);
  return fabsl(got - exact) / ldexpl(1, exponent - (isDouble ? 52 : 23));
}
double worst(const double *xs, const double *ys, int n, int isLog, int isDouble) {
  double most = 0;
  for (int i = 0; i < n; i++) most = fmax(most, ulps(ys[i], isLog ? logl(xs[i]) : expl(xs[i]), isDouble));
  return most;
}`;

async function errorMeter() {
  const mod = new Module();
  const signature = [f64, [ptr, ptr, i32, i32, i32]];
  const worst = mod.addFunction("worst", ...signature);
  const fn = mod.define("measure", ...signature, (b, ...args) => b.ret(b.call(worst, args)));
  return (await ExecutionEngine.create(mod, { libraries: [compileLibrary(measure, { flags: ["-lm"] })] })).function(fn);
}

function mapModule(name, type) {
  const mod = new Module();
  const math = mod.addFunction(type === f32 ? `${name}f` : name, type, [type]);
  mod.define("one", type, [type], (b, x) => b.ret(b.call(math, [x])));
  mod.define("all", voidType, [pointerTo(type), i32], (b, xs, n) => {
    b.forRange(0, n, (i) => b.store(b.call(math, [b.load(type, b.gep(type, xs, [i]))]), b.gep(type, xs, [i])));
    b.ret();
  });
  return mod;
}

function inputsFor(name, Kind) {
  const count = Number(process.env.MATH_SAMPLES ?? 200_000);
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
    const engine = await ExecutionEngine.create(mapModule(name, type), { cpu });
    const xs = inputsFor(name, Kind);
    const ys = xs.slice();
    engine.function("all")(ys, ys.length);
    const worst = (await errorMeter())(
      Float64Array.from(xs),
      Float64Array.from(ys),
      xs.length,
      Number(name === "log"),
      Number(type === f64),
    );
    if (process.env.MATH_SAMPLES) console.log(cpu, name, String(type), worst);
    expect(worst).toBeLessThan(1);
    expect(worst).toBeGreaterThan(0.49);
    const one = engine.function("one");
    expect(xs.findIndex((x, i) => !Object.is(one(x), ys[i]))).toBe(-1);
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
