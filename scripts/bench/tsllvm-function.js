// Compiles a JavaScript function of the given number of loops, and prints the time to its first call.
import { compileFunction } from "../../dist/index.js";

const salt = Math.random();
const loop = (_, k) => `for (let i = 0; i < n; i++) { sum += xs[i] * ${k + salt}; xs[i] = sum / 1e3; }`;
const loops = Array.from({ length: Number(process.argv[3]) }, loop);
const fn = new Function("xs", "n", `let sum = 1; ${loops.join("\n")} return sum;`);
const start = performance.now();
const result = (await compileFunction(fn, { params: ["f64[]", "i32"] }))(Float64Array.of(1, 2), 2);
console.log(performance.now() - start);
if (result !== fn(Float64Array.of(1, 2), 2)) throw new Error(`the function gives ${result}`);
