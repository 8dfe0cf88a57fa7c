import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import koffi from "koffi";
import { ExecutionEngine, jit, parseModule } from "tsllvm";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { checkAgreement, race, timeOf, type Row } from "./measure.js";
import { besideHere, startNumba } from "./peers.js";

const check = (what: string, result: unknown): void => checkAgreement(what, [result as number], [dnormInJs(0, 0, 1)]);

async function firstCall(text: string): Promise<void> {
  using engine = await ExecutionEngine.create(parseModule(text));
  check("dnorm", engine.function("dnorm")(0, 0, 1));
}

/** Ten runs with no pause, so that work which one leaves behind falls on the next. Gives their mean. */
const inARow = (run: () => unknown) => async () => {
  const count = 10;
  let total = 0;
  for (let i = 0; i < count; i++) total += await timeOf(run);
  return { ms: total / count };
};

export async function benchCompileTime(folder: string): Promise<Row[]> {
  using numba = startNumba();
  const { mod, vDnorm } = buildDensity();
  const withLoop = String(mod);
  vDnorm.erase();
  const scalar = String(mod);
  // Another constant each time keeps the cache out of it.
  const anew = (text: string): string => text.replace("-0.5", (-0.1 - Math.random()).toFixed(15));
  const inNumba = (job: string) => async () => {
    const answer = await numba(job);
    check("numba", answer.result);
    return answer;
  };
  const source = "const z = (x - mean) / sd; return (1 / (sd * Math.sqrt(2 * Math.PI))) * Math.exp(z * z * -0.5);";
  const compiles = {
    scalar: () => firstCall(anew(scalar)),
    loop: () => firstCall(anew(withLoop)),
    jit: () => check("jit", jit(new globalThis.Function("x", "mean", "sd", anew(source)) as typeof dnormInJs)(0, 0, 1)),
    numbaScalar: inNumba("compileScalar"),
    numbaLoop: inNumba("compileLoop"),
  };
  const times = await race(9, Object.fromEntries(Object.entries(compiles).map(([name, run]) => [name, inARow(run)])));

  const llvm = await findLlvm();
  const [opt, llc, clang] = await Promise.all(["opt", "llc", "clang"].map((tool) => toolPath(llvm, tool)));
  let count = 0;
  const threeTools = (): void => {
    const [object, library] = [join(folder, "plain.o"), join(folder, `plain${count++}.so`)];
    const input = execFileSync(opt, ["-passes=default<O3>", "-o", "-"], { input: withLoop });
    writeFileSync(object, execFileSync(llc, ["-O3", "-filetype=obj", "-relocation-model=pic", "-o", "-"], { input }));
    execFileSync(clang, ["-shared", "-o", library, object, "-lm"]);
    check("the plain build", koffi.load(library).func("double dnorm(double, double, double)")(0, 0, 1));
  };
  const cached = await race(15, { ours: () => firstCall(withLoop), theirs: threeTools });

  // Extra certificates would add to the time of Node's own start, and so flatter the ratio.
  const node =
    (extra: object, ...args: string[]) =>
    () =>
      execFileSync(process.execPath, args, { env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...extra } });
  const program = besideHere("tsllvm-start.js");
  const starts = await race(21, { cached: node({}, program), bare: node({}, "-e", "0") });
  // The search for LLVM stays cached.
  const cold = await race(9, { ours: () => node({}, program, String(-0.1 - Math.random()))() });

  const further = "A further compile, to the first call";
  return [
    { work: `${further}: dnorm`, peer: "numba", ours: times.scalar, theirs: times.numbaScalar, target: 0.5 },
    { work: "The same, with v_dnorm", peer: "numba", ours: times.loop, theirs: times.numbaLoop, target: 0.5 },
    { work: `${further}: jit(dnorm)`, peer: "numba", ours: times.jit, theirs: times.numbaScalar, target: 0.5 },
    { work: "A cached build, to the first call", peer: "opt, llc and clang", ...cached, target: 0.05 },
    {
      work: "A new process running cached dnorm",
      peer: "node -e 0",
      ours: starts.cached,
      theirs: starts.bare,
      target: 2.5,
    },
    { work: "A new process compiling dnorm", peer: "node -e 0", ours: cold.ours, theirs: starts.bare },
  ].map((row) => ({ ...row, unit: "ms" }));
}
