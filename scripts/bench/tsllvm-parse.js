// Parses one file in a new process, as llvm-as does, and reports the milliseconds.
import { readFileSync } from "node:fs";
import { parseModule } from "../../dist/ir.js";

const start = performance.now();
parseModule(readFileSync(process.argv[2]));
console.log(performance.now() - start);
