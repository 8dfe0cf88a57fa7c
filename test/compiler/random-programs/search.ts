// Tries more seeds than the tests do: `tsx test/compiler/random-programs/search.ts FIRST COUNT [shrink]`.
// `FEATURES` may list those to use, with commas, and `OPT_LEVEL` is 0 unless it is set.
import { firstDifference } from "./compare.js";
import { randomProgram } from "./generator.js";
import { prelude } from "./prelude.js";
import { shrink } from "./shrink.js";

process.env.TSLLVM_HIR ??= "verify";
const [first, count] = process.argv.slice(2, 4).map(Number);
const options = { optLevel: Number(process.env.OPT_LEVEL ?? 0) };

for (let seed = first; seed < first + count; seed++) {
  // If the process crashes, this is the last thing that it has said.
  process.stderr.write(`${seed}\r`);
  const source = randomProgram(seed, process.env.FEATURES?.split(","));
  const difference = firstDifference(source, options);
  if (!difference) continue;
  console.log(`seed ${seed}: ${difference.kind}, ${difference.text}`);
  if (process.argv[4] !== "shrink") continue;
  const small = shrink(source, (each) => firstDifference(each, options)?.kind === difference.kind);
  console.log(`${small.slice(prelude.length).replaceAll(/\s+/g, " ")}\n${firstDifference(small, options).text}\n`);
}
