// One dnorm serves the CPU and a GPU kernel. The kernel is printed as PTX, and run here on a grid of CPU threads.
import { ExecutionEngine, emit } from "tsllvm";
import { buildDensityKernel } from "./dnorm.js";

const { mod, dnorm, kernel } = buildDensityKernel();

const ptx = await emit(mod, { format: "ptx", cpu: "sm_80" });
console.log(ptx.slice(ptx.indexOf(".visible .entry")));

const engine = await ExecutionEngine.create(mod);
const xs = Float64Array.of(-1, 0, 1);
engine.kernel(kernel)({ grid: 2, block: 2 }, xs, xs.length);
console.log(`On the grid: ${xs.join(", ")}. Called directly: ${engine.function(dnorm)(1, 0, 1)}.`);
