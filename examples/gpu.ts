// One dnorm serves the CPU and a GPU kernel. The kernel is printed as PTX, and run here on a grid of CPU threads.
import { ExecutionEngine, emit, f64, i32, pointerTo, voidType } from "tsllvm";
import { buildDensity } from "./dnorm.js";

const { mod, dnorm } = buildDensity();
const kernel = mod.define(
  "dnorm_kernel",
  voidType,
  [pointerTo(f64), i32],
  (b, xs, n) => {
    const i = b.gpu.globalIndex();
    b.ifThen(b.icmp("slt", i, n), () => {
      const at = b.gep(f64, xs, [i]);
      b.store(b.call(dnorm, [b.load(f64, at), 0, 1]), at);
    });
    b.ret();
  },
  { kernel: true },
);

const ptx = await emit(mod, { format: "ptx", cpu: "sm_80" });
console.log(ptx.slice(ptx.indexOf(".visible .entry")));

const engine = await ExecutionEngine.create(mod);
const xs = Float64Array.of(-1, 0, 1);
engine.kernel(kernel)({ grid: 2, block: 2 }, xs, xs.length);
console.log(`On the grid: ${xs.join(", ")}. Called directly: ${engine.function(dnorm)(1, 0, 1)}.`);
