// The twin of llvmlite_build.py. It uses the built package, as a user's program would.
import { Module, i64, parseModule } from "../../dist/ir.js";

const [functions, instructions, alsoReads] = process.argv.slice(2).map(Number);
const start = performance.now();
const mod = new Module();
for (let index = 0; index < functions; index++) {
  mod.define(`f${index}`, i64, [i64, i64], (b, x, y) => {
    for (let i = 0; i < instructions / 4; i++) x = b.xor(b.sub(b.mul(b.add(x, y), 3), x), y);
    b.ret(x);
  });
}
const text = String(mod);
if (alsoReads) parseModule(text).verify();
console.log(performance.now() - start, process.resourceUsage().maxRSS / 1024, text.split(" = xor ").length - 1);
