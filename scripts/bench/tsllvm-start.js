// A whole program: builds dnorm, compiles it and calls it. An argument takes the place of -0.5, and so makes new code.
import { ExecutionEngine, Module, f64 } from "../../dist/index.js";

const half = Number(process.argv[2] ?? -0.5);
const mod = new Module("density");
const exp = mod.addFunction("exp", f64, [f64]);
const dnorm = mod.define("dnorm", f64, [f64, f64, f64], (b, x, mean, sd) => {
  const z = b.fdiv(b.fsub(x, mean), sd);
  b.ret(b.fmul(b.fdiv(1, b.fmul(sd, Math.sqrt(2 * Math.PI))), b.call(exp, [b.fmul(b.fmul(z, z), half)])));
});
const density = (await ExecutionEngine.create(mod)).function(dnorm)(1, 0, 1);
if (Math.abs(density - Math.exp(half) / Math.sqrt(2 * Math.PI)) > 1e-15) throw new Error(`dnorm gives ${density}`);
