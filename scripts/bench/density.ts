import { execFileSync } from "node:child_process";
import { join } from "node:path";
import koffi from "koffi";
import { ExecutionEngine } from "tsllvm";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { checkAgreement, compileC, race, type Row } from "./measure.js";

const source = `#include <math.h>
static double dnorm(double x, double mean, double sd) { double z = (x - mean) / sd; return 1 / (sd * sqrt(2 * M_PI)) * exp(z * z * -0.5); }
void v_dnorm(double *xs, int n, double mean, double sd) { for (int i = 0; i < n; i++) xs[i] = dnorm(xs[i], mean, sd); }`;

type Density = (xs: Float64Array, n: number, mean: number, sd: number) => void;

function inJs(xs: Float64Array, n: number, mean: number, sd: number): void {
  const scale = 1 / (sd * Math.sqrt(2 * Math.PI));
  for (let i = 0; i < n; i++) {
    const z = (xs[i] - mean) / sd;
    xs[i] = scale * Math.exp(z * z * -0.5);
  }
}

export async function benchDensity(folder: string): Promise<Row[]> {
  // Without -ffast-math at the link, gcc adds no start-up code that would flush subnormals for the whole process.
  const inC = (compiler: string, flags: string): Density => {
    const object = join(folder, "peer.o");
    execFileSync(compiler, ["-c", "-fPIC", "-o", object, "-x", "c", "-", ...flags.split(" ")], { input: source });
    return koffi
      .load(compileC(folder, compiler, "", ["-x", "none", object, "-lm"]))
      .func("void v_dnorm(double *, int, double, double)");
  };
  const { mod, vDnorm } = buildDensity();
  const width = process.arch === "x64" ? " -mprefer-vector-width=512" : "";
  const versions: Record<string, Density> = {
    tsllvm: (await ExecutionEngine.create(mod)).function(vDnorm),
    V8: inJs,
    "clang -O3 -march=native": inC(await toolPath(await findLlvm(), "clang"), "-O3 -march=native"),
    "gcc -O3 -ffast-math, libmvec": inC("gcc", `-O3 -march=native -ffast-math${width}`),
  };

  const inputs = Float64Array.from({ length: 1e6 }, (_, i) => 6 * Math.sin(i));
  const expected = inputs.map((x) => dnormInJs(x, 0.5, 1.5));
  const xs = new Float64Array(inputs.length);
  const contenders = Object.entries(versions).map(([name, apply]) => {
    const contender = { prepare: () => xs.set(inputs), run: () => apply(xs, xs.length, 0.5, 1.5) };
    contender.prepare();
    contender.run();
    checkAgreement(name, xs, expected);
    return [name, contender] as const;
  });
  const { tsllvm: ours, ...peers } = await race(61, Object.fromEntries(contenders));
  const targets: Record<string, number> = { V8: 0.1, "gcc -O3 -ffast-math, libmvec": 1 };
  return Object.entries(peers).map(([peer, theirs]) => ({
    work: "v_dnorm, per element of a million",
    peer,
    unit: "ns",
    ours,
    theirs,
    target: targets[peer],
  }));
}
