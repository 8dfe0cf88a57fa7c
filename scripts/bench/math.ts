import { ExecutionEngine, f32, f64, type CodeOptions, type FloatType } from "tsllvm";
import { libraryFunctions, mapModule, sampleInputs, worstError, type Floats } from "../math-error.js";
import { markdownTable, race } from "./measure.js";

const names = ["exp", "log", ...libraryFunctions];
const columns: [FloatType, CodeOptions["math"]][] = [
  [f64, "precise"],
  [f64, "fast"],
  [f32, "precise"],
  [f32, "fast"],
];

/** Each function's largest error, and how many times faster than libm's it is. */
export async function benchMath(): Promise<string> {
  const cells = names.map((name) => [`\`${name}\``]);
  for (const [type, math] of columns) {
    using ours = await ExecutionEngine.create(mapModule(names, type), { math });
    using libm = await ExecutionEngine.create(mapModule(names, type), { math: "libm" });
    const [xs, ys] = sampleInputs(type, 500_000);
    const results = xs.slice();
    for (const [index, name] of names.entries()) {
      const run = (engine: ExecutionEngine, first: Floats, second: Floats) => () =>
        engine.function(`all_${name}`)(first, second, results, first.length);
      run(ours, xs, ys)();
      const error = await worstError(name, xs, ys, results);
      const usual = xs.slice(0, 20_000).map((_, i) => (name === "acosh" ? 2 : 0.5) + 0.49 * Math.sin(i));
      const others = usual.toReversed();
      const times = await race(21, { ours: run(ours, usual, others), libm: run(libm, usual, others) });
      const isLibm = type === f64 && math === "precise" && libraryFunctions.includes(name);
      cells[index].push(`${error.toFixed(2)}, ${isLibm ? "libm's" : `${(times.libm / times.ours).toFixed(1)}×`}`);
    }
  }
  return markdownTable(["Function", "f64", 'f64, `"fast"`', "f32", 'f32, `"fast"`'], cells);
}
