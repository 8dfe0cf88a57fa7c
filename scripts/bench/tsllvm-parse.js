// Parses one file in a new process, as llvm-as does, and reports the milliseconds.
import { readFileSync } from "node:fs";
import { parseModule } from "../../dist/ir.js";

const start = performance.now();
const mod = parseModule(readFileSync(process.argv[2]));
console.log(performance.now() - start);
const inText = readFileSync(process.argv[2], "latin1").match(/^(define|declare) /gm).length;
if (mod.functions.length !== inText) throw new Error(`it read ${mod.functions.length} functions of ${inText}`);
