// Runs dnorm over an array of the given length, or compiles a module of that many such loops, and prints the time.
import { ExecutionEngine, Module, f64, i32, pointerTo, voidType } from "../../dist/index.js";

const [kind, size] = [process.argv[2], Number(process.argv[3])];
const mod = new Module();
const exp = mod.addFunction("exp", f64, [f64]);
const salt = Math.random();
let start = performance.now();
for (let k = 0; k < (kind === "module" ? size : 1); k++) {
  mod.define(`loop${k}`, voidType, [pointerTo(f64), i32], (b, xs, n) => {
    b.forRange(0, n, (i) => {
      const x = b.load(f64, b.gep(f64, xs, [i]));
      b.store(b.call(exp, [b.fmul(b.fmul(x, x), -0.5 - k - salt)]), b.gep(f64, xs, [i]));
    });
    b.ret();
  });
}
const loop = (await ExecutionEngine.create(mod)).function("loop0");
const xs = new Float64Array(kind === "array" ? size : 1).fill(1);
if (kind === "array") start = performance.now();
loop(xs, xs.length);
console.log(performance.now() - start);
if (Math.abs(xs.at(-1) - Math.exp(-0.5 - salt)) > 1e-15) throw new Error(`the loop gives ${xs.at(-1)}`);
