// Compiles each program, and checks its result and its arrays against what JavaScript gives.
import { deepStrictEqual } from "node:assert";
import { compileFunction } from "tsllvm";
import { programs } from "./programs.js";

for (const { fn, params, inputs } of programs) {
  const compiled = await compileFunction(fn, { params });
  const [ours, theirs] = [inputs(), inputs()];
  const result = compiled(...ours);
  deepStrictEqual([result, ours], [fn(...theirs), theirs]);
  console.log(`${fn.name}: ${result}, as in JavaScript`);
}
