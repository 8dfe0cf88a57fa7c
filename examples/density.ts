// Builds the normal density, shows its IR, compiles it, checks it against JavaScript, and times both.
import { ExecutionEngine, VectorType, optimize } from "tsllvm";
import { buildDensity, dnormInJs } from "./dnorm.js";

const { mod, dnorm, vDnorm } = buildDensity();
console.log(`=== As built\n\n${mod}`);

const optimized = await optimize(mod, { level: 3 });
console.log(`=== Optimised\n\n${optimized.getFunction("dnorm")}`);
const loop = optimized.getFunction("v_dnorm")?.instructions ?? [];
const stores = loop.filter((each) => each.opcode === "store" && each.operands[0].type instanceof VectorType);
console.log(`v_dnorm is now ${loop.length} instructions, which store whole vectors:\n  ${stores.join("\n  ")}\n`);

const engine = await ExecutionEngine.create(mod);
console.log(`=== Compiled and loaded\n\ndnorm(1, 0, 1) = ${engine.function(dnorm)(1, 0, 1)}`);

const inputs = Float64Array.from({ length: 1_000_000 }, (_, i) => 6 * Math.sin(i));

function run(apply: (xs: Float64Array, n: number, mean: number, sd: number) => void): { xs: Float64Array; ns: number } {
  const xs = new Float64Array(inputs.length);
  const times = Array.from({ length: 15 }, () => {
    xs.set(inputs);
    const start = performance.now();
    apply(xs, xs.length, 0.5, 1.5);
    return performance.now() - start;
  });
  return { xs, ns: (times.sort((a, b) => a - b)[7] * 1e6) / xs.length };
}

const native = run(engine.function(vDnorm));
const js = run((xs, n, mean, sd) => {
  for (let i = 0; i < n; i++) xs[i] = dnormInJs(xs[i], mean, sd);
});
engine.dispose();

const error = js.xs.reduce((worst, expected, i) => Math.max(worst, Math.abs(native.xs[i] / expected - 1)), 0);
if (!(error < 1e-15)) throw new Error(`the native results differ from JavaScript's by ${error}`);
console.log(`A million values agree with JavaScript to ${error.toExponential(1)}.`);
console.log(
  `JavaScript ${js.ns.toFixed(2)} ns each, tsllvm ${native.ns.toFixed(2)} ns: ${(js.ns / native.ns).toFixed(1)} times faster.`,
);
