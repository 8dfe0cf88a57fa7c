// The resident LLVM against opt, llc and clang: the time to compile, and the speed of the code.
import { readFileSync } from "node:fs";
import { ExecutionEngine, parseModule, type Module } from "tsllvm";
import { buildDensity } from "../../examples/dnorm.js";
import { moduleFromC } from "../../src/codegen/from-c.js";
import { densityContender, densityInputs } from "./density.js";
import { checkAgreement, race, type Contender, type Row } from "./measure.js";
import { besideHere } from "./peers.js";

async function createWith(backEnd: string, module: Module): Promise<ExecutionEngine> {
  const before = process.env.TSLLVM_BACKEND ?? "";
  process.env.TSLLVM_BACKEND = backEnd;
  try {
    return await ExecutionEngine.create(module);
  } finally {
    process.env.TSLLVM_BACKEND = before;
  }
}

async function compare(work: string, contenderFor: (backEnd: string) => Contender | Promise<Contender>): Promise<Row> {
  const times = await race(31, { ours: await contenderFor("resident"), theirs: await contenderFor("tools") });
  return { work, peer: "the tools", unit: "ms", ...times };
}

export async function benchBackEnds(): Promise<Row[]> {
  const { mod, vDnorm } = buildDensity();
  const anew = (): Module => parseModule(String(mod).replace("-0.5", (-0.1 - Math.random()).toFixed(15)));
  const compiling = await compare("Compiling v_dnorm", (backEnd) => ({
    run: async () => (await createWith(backEnd, anew())).dispose(),
  }));

  const inputs = densityInputs(1e6);
  const xs = inputs.slice();
  const density = await compare("Running v_dnorm on a million", async (backEnd) =>
    densityContender(backEnd, (await createWith(backEnd, mod)).function(vDnorm), inputs, xs),
  );

  const programs = await moduleFromC(readFileSync(besideHere("programs.c"), "utf8"), [], { cpu: "native" }, false);
  const recursion = await compare("Running fib(30), from C", async (backEnd) => {
    const fib = (await createWith(backEnd, programs)).function<number>("fib");
    return { run: () => checkAgreement(backEnd, [fib(30)], [832_040]) };
  });
  return [compiling, ...[density, recursion].map((row) => ({ ...row, target: 1.05 }))];
}
