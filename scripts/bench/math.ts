import { ExecutionEngine, f32, f64, hostTarget, type FloatType } from "tsllvm";
import { arityOf, judgeFor, mapModule, suppliedNames, type Floats } from "../math/error.js";
import { sampleInputs } from "../math/inputs.js";
import { checkAgreement, markdownTable, timeOf } from "./measure.js";
import { loadC } from "./peers.js";

/** Few enough to stay in the cache, and too many for the CPU to learn their branches. */
const length = 16_384;

const ranges: [names: RegExp, low: number, high: number][] = [
  [/^(asin|acos|atanh)$/, -1, 1],
  [/^(log.*|pow)$/, 0, 10],
  [/^acosh$/, 1, 10],
  [/^(erf|tanh)$/, -3, 3],
  [/./, -10, 10],
];

function usualInputs(name: string, type: FloatType): [Floats, Floats] {
  const [, low, high] = ranges.find(([names]) => names.test(name)) as (typeof ranges)[number];
  let state = 1;
  const draw = (): number => low + ((high - low) * (state = (state * 48271) % 2147483647)) / 2147483647;
  const column = (): Floats => new (type === f32 ? Float32Array : Float64Array)(length).map(draw);
  return [column(), column()];
}

type MapAll = (xs: Floats, ys: Floats, results: Floats, length: number) => unknown;

/** Loops over SLEEF's functions at the CPU's full width: those within 1 ULP, or for `hypot` a half. */
async function loadSleef(folder: string, type: FloatType): Promise<(name: string) => MapAll> {
  const { features } = await hostTarget();
  const x86 = features.includes("+avx512f") ? { bytes: 64, suffix: "avx512f" } : { bytes: 32, suffix: "avx2" };
  const { bytes, suffix } = process.arch === "x64" ? x86 : { bytes: 16, suffix: "advsimd" };
  const lanes = bytes / (type === f32 ? 4 : 8);
  const loops = suppliedNames.map((name) => {
    const symbol = `Sleef_${name}${type === f32 ? "f" : "d"}${lanes}_u${name === "hypot" ? "05" : "10"}${suffix}`;
    const args = ["xs[i]", "ys[i]"].slice(0, arityOf(name));
    return `V ${symbol}(${args.map(() => "V")});
void all_${name}(V *xs, V *ys, V *results, int n) { for (int i = 0; i < n / ${lanes}; i++) results[i] = ${symbol}(${args}); }`;
  });
  const source = `typedef ${type} V __attribute__((vector_size(${bytes}), aligned(4)));\n${loops.join("\n")}`;
  const library = loadC(folder, "gcc", source, "-O2 -march=native -lsleef");
  return (name) => library.func(`void all_${name}(void *, void *, void *, int)`);
}

/** Each is within a few ULP of the truth, so all are close to the first. */
function checkAlike(name: string, maps: readonly MapAll[], xs: Floats, ys: Floats): void {
  const [ours, ...others] = maps.map((map) => {
    const results = xs.slice();
    map(xs, ys, results, length);
    return results;
  });
  const tolerance = xs instanceof Float32Array ? 1e-6 : 1e-14;
  others.forEach((results, i) => checkAgreement(`version ${i + 2} of ${name}`, results, ours, tolerance));
}

/** The least nanoseconds that each takes for one element. They take turns. */
async function leastTimes(maps: readonly MapAll[], xs: Floats, ys: Floats): Promise<number[]> {
  const [results, least] = [xs.slice(), maps.map(() => Infinity)];
  for (let round = 0; round < 100; round++) {
    for (const [i, map] of maps.entries())
      least[i] = Math.min(least[i], (1e6 * (await timeOf(() => map(xs, ys, results, length)))) / length);
  }
  return least;
}

/** A function's largest error, its time in a vectorised loop, and ratios of times. */
async function measureMath(folder: string, type: FloatType, names: string[], samples: number): Promise<string[][]> {
  const scalarModule = mapModule(names, type, { vectorize: false, interleave: 1, unroll: false });
  using ours = await ExecutionEngine.create(mapModule(names, type));
  using fast = await ExecutionEngine.create(mapModule(names, type), { math: "fast" });
  using scalar = await ExecutionEngine.create(scalarModule);
  using libm = await ExecutionEngine.create(scalarModule, { math: "libm" });
  const sleef = await loadSleef(folder, type);
  const rows: string[][] = [];
  for (const name of names) {
    const maps = [...[ours, fast, scalar, libm].map((engine) => engine.function(`all_${name}`) as MapAll), sleef(name)];
    const [xs, ys] = sampleInputs(name, type, samples);
    const results = xs.slice();
    maps[0](xs, ys, results, xs.length);
    const { ulps } = (await judgeFor(name, xs, ys))(results);
    const usual = usualInputs(name, type);
    checkAlike(name, maps, ...usual);
    const [inLoop, whenFast, inScalar, inLibm, inSleef] = await leastTimes(maps, ...usual);
    rows.push([ulps, inLoop, inLoop / inSleef, inScalar / inLibm, whenFast / inLoop].map((each) => each.toFixed(2)));
  }
  return rows;
}

export async function benchMath(folder: string): Promise<string> {
  const doubles = await measureMath(folder, f64, suppliedNames, 500_000);
  const floats = await measureMath(folder, f32, suppliedNames, 500_000);
  const head = ["ULP", "ns", "SLEEF", "Scalar", "Fast"];
  return markdownTable(
    ["Function", ...["f64", "f32"].flatMap((type) => [`${type}: ${head[0]}`, ...head.slice(1)])],
    suppliedNames.map((name, i) => [`\`${name}\``, ...doubles[i], ...floats[i]]),
  );
}
