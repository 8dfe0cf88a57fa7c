import { ExecutionEngine, hostTarget } from "tsllvm";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { checkAgreement, race, type Contender, type Row } from "./measure.js";
import { clang, loadC, loadWasm, startNumba } from "./peers.js";

export const densitySource = `#include <math.h>
static double dnorm(double x, double mean, double sd) { double z = (x - mean) / sd; return 1 / (sd * sqrt(2 * M_PI)) * exp(z * z * -0.5); }
void v_dnorm(double *xs, int n, double mean, double sd) {
#pragma omp parallel for simd
  for (int i = 0; i < n; i++) xs[i] = dnorm(xs[i], mean, sd);
}`;
export const densityPrototype = "void v_dnorm(double *, int, double, double)";
export const fullWidth = `-O3 -march=native${process.arch === "x64" ? " -mprefer-vector-width=512" : ""}`;
export const densityInputs = (length: number): Float64Array => Float64Array.from({ length }, (_, i) => 6 * Math.sin(i));

type Density = (xs: Float64Array, n: number, mean: number, sd: number) => unknown;

function inJs(xs: Float64Array, n: number, mean: number, sd: number): void {
  const scale = 1 / (sd * Math.sqrt(2 * Math.PI));
  for (let i = 0; i < n; i++) {
    const z = (xs[i] - mean) / sd;
    xs[i] = scale * Math.exp(z * z * -0.5);
  }
}

/** Checks a version of v_dnorm against JavaScript, and gives it fresh inputs in `xs` for each turn. */
export function densityContender(name: string, apply: Density, inputs: Float64Array, xs: Float64Array): Contender {
  const contender = { prepare: () => xs.set(inputs), run: () => void apply(xs, xs.length, 0.5, 1.5) };
  contender.prepare();
  contender.run();
  checkAgreement(
    name,
    xs,
    inputs.map((x) => dnormInJs(x, 0.5, 1.5)),
  );
  return contender;
}

const gcc = "gcc -ffast-math, libmvec";
const gccTarget = 1 / 1.25;

/** Both are held to 256-bit vectors, whatever else the CPU has. */
async function benchWithAvx2(folder: string, inputs: Float64Array): Promise<Row[]> {
  if (!(await hostTarget()).features.includes("+avx2")) return [];
  const { mod, vDnorm } = buildDensity();
  using engine = await ExecutionEngine.create(mod, { cpu: "x86-64-v3" });
  const inC = loadC(folder, "gcc", densitySource, "-O3 -march=x86-64-v3 -ffast-math").func(densityPrototype);
  const xs = inputs.slice();
  const times = await race(61, {
    ours: densityContender("tsllvm with AVX2", engine.function(vDnorm), inputs, xs),
    theirs: densityContender("gcc with AVX2", inC, inputs, xs),
  });
  return [{ work: "v_dnorm with AVX2", peer: gcc, unit: "ns", ...times, target: gccTarget }];
}

export async function benchDensity(folder: string): Promise<Row[]> {
  using numba = startNumba();
  const inC = (compiler: string, flags: string): Density =>
    loadC(folder, compiler, densitySource, `${fullWidth} ${flags}`).func(densityPrototype);
  const { mod, vDnorm } = buildDensity();
  const versions: Record<string, Density> = {
    tsllvm: (await ExecutionEngine.create(mod)).function(vDnorm),
    [gcc]: inC("gcc", "-ffast-math"),
    "clang -ffast-math, libmvec": inC(await clang(), "-ffast-math -fveclib=libmvec"),
    V8: inJs,
  };
  const inputs = densityInputs(1e6);
  const xs = inputs.slice();
  const wasm = await loadWasm(folder, densitySource, ["-ffast-math"]);
  const inWasm: Density = (array, ...rest) => wasm.functions.v_dnorm(array.byteOffset, ...rest);
  checkAgreement("numba", [(await numba("density")).result], [dnormInJs(inputs[333_333], 0.5, 1.5)]);

  const { tsllvm: ours, ...peers } = await race<string>(61, {
    ...Object.fromEntries(
      Object.entries(versions).map(([name, apply]) => [name, densityContender(name, apply, inputs, xs)]),
    ),
    "numba, fastmath": () => numba("density"),
    "WebAssembly SIMD": densityContender("WebAssembly", inWasm, inputs, wasm.place(inputs)),
  });
  const targets: Record<string, number> = { V8: 0.1, [gcc]: gccTarget };
  const work = "v_dnorm, per element of a million";
  const rows = Object.entries(peers).map(([peer, theirs]) => ({
    work,
    peer,
    unit: "ns",
    ours,
    theirs,
    target: targets[peer],
  }));
  return [...rows, ...(await benchWithAvx2(folder, inputs))];
}
