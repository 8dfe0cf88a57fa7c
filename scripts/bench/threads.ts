import { availableParallelism } from "node:os";
import { compileFunction, setThreadCount, vectorize } from "tsllvm";
import { dnormInJs } from "../../examples/dnorm.js";
import { densityContender, densityInputs, densityPrototype, densitySource, fullWidth } from "./density.js";
import { checkAgreement, race, type Contender, type Row } from "./measure.js";
import { loadC, startNumba } from "./peers.js";

const copySource = `#define _GNU_SOURCE
#include <omp.h>
#include <sched.h>
/* Keeps OpenMP's other threads off the caller's CPU, as tsllvm's pool does. OMP_PROC_BIND would pin Node's own too. */
void spread(void) {
  cpu_set_t others;
  sched_getaffinity(0, sizeof others, &others);
  CPU_CLR(sched_getcpu(), &others);
#pragma omp parallel
  if (omp_get_thread_num() > 0) sched_setaffinity(0, sizeof others, &others);
}
void copy(double *restrict to, const double *from, int n) {
#pragma omp parallel for simd
  for (int i = 0; i < n; i++) to[i] = from[i];
}
void scale(double *xs, int n, double by) {
#pragma omp parallel for simd
  for (int i = 0; i < n; i++) xs[i] *= by;
}`;

/** Counts the steps of the Mandelbrot iteration over a grid, and touches no memory. */
function escapeSteps(size: number): number {
  let total = 0;
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      const [re, im] = [(3 * column) / size - 2, (3 * row) / size - 1.5];
      let [x, y, steps] = [0, 0, 0];
      for (; steps < 200 && x * x + y * y < 4; steps++) [x, y] = [x * x - y * y + re, 2 * x * y + im];
      total += steps;
    }
  }
  return total;
}

async function computeBound(): Promise<Row> {
  const steps = await compileFunction(escapeSteps, { params: ["i32"], parallel: true });
  checkAgreement("the parallel loop", [steps(500)], [escapeSteps(500)], 0);
  const on = (count: number) => ({ prepare: () => setThreadCount(count), run: () => steps(500) });
  const times = await race(41, { ours: on(2), theirs: on(1) });
  setThreadCount();
  return { work: "A compute-bound loop on 2 threads", peer: "1 thread", unit: "ms", target: 1 / 1.8, ...times };
}

export async function benchThreads(folder: string): Promise<Row[]> {
  using numba = startNumba();
  // Otherwise OpenMP's threads spin through the next contender's turn.
  process.env.GOMP_SPINCOUNT = "10000";
  const params = ["f64", "f64", "f64"] as const;
  const [serial, parallel] = [
    await vectorize(dnormInJs, { params }),
    await vectorize(dnormInJs, { params, parallel: true }),
  ];
  const inPlace = (xs: Float64Array, _: number, mean: number, sd: number) => parallel(xs, mean, sd, xs);
  const inC = loadC(folder, "gcc", densitySource, `${fullWidth} -ffast-math -fopenmp`).func(densityPrototype);
  const bare = loadC(folder, "gcc", copySource, `${fullWidth} -fopenmp`);
  const [spread, copy, scale] = [
    bare.func("void spread()"),
    bare.func("void copy(double *, double *, int)"),
    bare.func("void scale(double *, int, double)"),
  ];
  const onAll = `on ${availableParallelism()} threads`;

  const inputs = densityInputs(1e6);
  checkAgreement("numba", [(await numba("parallelDensity")).result], [dnormInJs(inputs[333_333], 0.5, 1.5)]);
  const openMp = densityContender("gcc", inC, inputs, inputs.slice());
  const { ours, ...peers } = await race(61, {
    ours: densityContender("tsllvm", inPlace, inputs, inputs.slice()),
    "gcc -ffast-math, OpenMP": { ...openMp, prepare: () => (spread(), openMp.prepare?.()) },
    "numba, parallel, fastmath": () => numba("parallelDensity"),
  });
  const rows: Row[] = Object.entries(peers).map(([peer, theirs]) => ({
    work: `v_dnorm ${onAll}, per element of a million`,
    peer,
    unit: "ns",
    ours,
    theirs,
    target: peer.startsWith("numba") ? 0.25 : undefined,
  }));

  const large = densityInputs(1e7);
  const output = large.slice();
  const prepare = (): void => (spread(), output.set(large));
  const checked = (name: string, run: () => unknown, expected: (x: number) => number): Contender => {
    output.fill(1);
    run();
    checkAgreement(name, output, large.map(expected));
    return { prepare, run };
  };
  const times = await race(31, {
    inPlace: densityContender("tsllvm", inPlace, large, output),
    scale: checked(
      "the scaling loop",
      () => scale(output, 1e7, 0.5),
      () => 0.5,
    ),
    across: checked(
      "tsllvm",
      () => parallel(large, 0.5, 1.5, output),
      (x) => dnormInJs(x, 0.5, 1.5),
    ),
    copy: checked(
      "the copy loop",
      () => copy(output, large, 1e7),
      (x) => x,
    ),
  });
  const work = `Ten million ${onAll}`;
  rows.push(
    {
      work: `${work}, into a second array`,
      peer: "a bare copy loop",
      unit: "ms",
      ours: times.across,
      theirs: times.copy,
      target: 1.25,
    },
    {
      work: `${work}, in place`,
      peer: "a bare scaling loop",
      unit: "ms",
      ours: times.inPlace,
      theirs: times.scale,
    },
    await computeBound(),
  );

  for (const length of [1000, 10_000]) {
    const [xs, ys] = [densityInputs(length), new Float64Array(length)];
    checkAgreement("parallel: true", parallel(xs, 0.5, 1.5), serial(xs, 0.5, 1.5), 0);
    const thousandCalls = (density: typeof serial) => () => {
      for (let i = 0; i < 1000; i++) density(xs, 0.5, 1.5, ys);
    };
    rows.push({
      work: `parallel: true on ${length.toLocaleString("en")} elements`,
      peer: "serial",
      unit: "µs",
      target: 1.1,
      ...(await race(61, { ours: thousandCalls(parallel), theirs: thousandCalls(serial) })),
    });
  }
  return rows;
}
