import { readFileSync } from "node:fs";
import koffi from "koffi";
import { programs } from "../../examples/compiled/programs.js";
import { ExecutionEngine, compileFunction, vectorize, type ValueType } from "tsllvm";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { checkAgreement, compileC, race, type Row } from "./measure.js";

type AnyFunction = (...args: unknown[]) => number;

export async function benchCompiled(folder: string): Promise<Row[]> {
  const source = readFileSync(new URL("programs.c", import.meta.url), "utf8");
  // The same floating-point rules: nothing is fused, and errno is not kept.
  const flags = ["-O3", "-march=native", "-ffp-contract=off", "-fno-math-errno", "-fno-semantic-interposition", "-lm"];
  const library = koffi.load(compileC(folder, await toolPath(await findLlvm(), "clang"), source, flags));
  const rows: Row[] = [];
  for (const { fn, params, inputs } of programs) {
    const compiled = (await compileFunction(fn as AnyFunction, { params: params as ValueType[] })) as AnyFunction;
    const inC = library.func(
      fn.name,
      "double",
      params.flatMap((type) => (type.endsWith("[]") ? ["void *", "long"] : type === "i32" ? "int" : "double")),
    );
    const args: unknown[] = inputs();
    const flat = args.flatMap((arg) => (ArrayBuffer.isView(arg) ? [arg, (arg as Float64Array).length] : arg));
    const versions = {
      ours: () => compiled(...args),
      theirs: () => inC(...flat) as number,
      v8: () => (fn as AnyFunction)(...args),
    };
    checkAgreement(fn.name, [versions.ours(), versions.theirs()], [versions.v8(), versions.v8()]);
    const { ours, theirs, v8 } = await race(21, versions);
    const work = `Compiled ${fn.name}`;
    rows.push(
      { work, peer: "clang -O3 -march=native", unit: "ms", ours, theirs, target: 1.15 },
      { work, peer: "V8", unit: "ms", ours, theirs: v8 },
    );
  }

  const { mod, vDnorm } = buildDensity();
  const byHand = (await ExecutionEngine.create(mod)).function(vDnorm);
  const density = await vectorize(dnormInJs, { params: ["f64", "f64", "f64"] });
  const inputs = Float64Array.from({ length: 1e6 }, (_, i) => 6 * Math.sin(i));
  const [xs, ys] = [inputs.slice(), inputs.slice()];
  const times = await race(61, {
    ours: { prepare: () => xs.set(inputs), run: () => density(xs, 0.5, 1.5, xs) },
    theirs: { prepare: () => ys.set(inputs), run: () => byHand(ys, ys.length, 0.5, 1.5) },
  });
  checkAgreement("vectorize", xs, ys, 0);
  return [
    ...rows,
    { work: "vectorize(dnorm) in place, per element", peer: "the hand-built loop", unit: "ns", target: 1.05, ...times },
  ];
}
