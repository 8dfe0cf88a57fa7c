import { readFileSync } from "node:fs";
import koffi from "koffi";
import { programs } from "../../examples/compiled/programs.js";
import { ExecutionEngine, compileFunction, vectorize, type ValueType } from "tsllvm";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { densityInputs } from "./density.js";
import { checkAgreement, compileC, race, type Row } from "./measure.js";
import { clang, loadWasm, startNumba } from "./peers.js";

type AnyFunction = (...args: unknown[]) => number;

/** An array is its address and its length. */
function paramsInC(type: string): string[] {
  if (type.endsWith("[]")) return ["void *", "long"];
  return [type === "i32" ? "int" : "double"];
}

export async function benchCompiled(folder: string): Promise<Row[]> {
  const source = readFileSync(new URL("programs.c", import.meta.url), "utf8");
  // The same floating-point rules: nothing is fused, and errno is not kept.
  const flags = ["-O3", "-march=native", "-ffp-contract=off", "-fno-math-errno", "-fno-semantic-interposition", "-lm"];
  const library = koffi.load(compileC(folder, await clang(), source, flags));
  const wasm = await loadWasm(folder, source);
  using numba = startNumba();
  const rows: Row[] = [];
  for (const { fn, params, inputs } of programs) {
    const compiled = (await compileFunction(fn as AnyFunction, { params: params as ValueType[] })) as AnyFunction;
    const inC = library.func(fn.name, "double", params.flatMap(paramsInC));
    const args: unknown[] = inputs();
    const flat = args.flatMap((arg) => (ArrayBuffer.isView(arg) ? [arg, (arg as Float64Array).length] : arg));
    const inWasm = flat.map((arg) =>
      ArrayBuffer.isView(arg) ? wasm.place(arg as Float64Array).byteOffset : (arg as number),
    );
    const versions = {
      ours: () => compiled(...args),
      clang: () => inC(...flat) as number,
      "WebAssembly SIMD": () => wasm.functions[fn.name](...inWasm),
      V8: () => (fn as AnyFunction)(...args),
    };
    const expected = [versions.V8()];
    for (const [name, run] of Object.entries(versions)) checkAgreement(`${fn.name} by ${name}`, [run()], expected);
    checkAgreement(`${fn.name} by numba`, [(await numba(fn.name)).result], expected, 1e-11);
    const { ours, ...peers } = await race(41, { ...versions, numba: () => numba(fn.name) });
    const targets: Record<string, number> = { clang: 1.15, numba: 1, "WebAssembly SIMD": 1 };
    for (const [peer, theirs] of Object.entries(peers))
      rows.push({
        work: `Compiled ${fn.name}`,
        peer,
        unit: "ms",
        ours,
        theirs,
        target: targets[peer],
      });
  }

  const { mod, vDnorm } = buildDensity();
  const byHand = (await ExecutionEngine.create(mod)).function(vDnorm);
  const density = await vectorize(dnormInJs, { params: ["f64", "f64", "f64"] });
  const inputs = densityInputs(1e6);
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
