// Runs the named benchmarks, or all of them, and prints a table.
import { cpus } from "node:os";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { findLlvm } from "../../toolchain/discover.js";
import { benchCalls } from "./calls.js";
import { benchCompiled } from "./compiled.js";
import { benchDensity } from "./density.js";
import { benchHeaders } from "./headers.js";
import { benchIr } from "./ir.js";
import { formatRows, type Row } from "./measure.js";

const benchmarks: Record<string, (folder: string) => Promise<Row[]>> = {
  density: benchDensity,
  ir: benchIr,
  calls: benchCalls,
  headers: benchHeaders,
  compiled: benchCompiled,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
const rows: Row[] = [];
for (const name of names) {
  if (!(name in benchmarks))
    throw new Error(`there is no benchmark "${name}"; there are ${Object.keys(benchmarks).join(", ")}`);
  console.error(`Running ${name}.`);
  rows.push(...(await withTempFolder(benchmarks[name])));
}
console.log(
  `${cpus()[0].model}, Node ${process.versions.node}, LLVM ${(await findLlvm()).version}\n\n${formatRows(rows)}`,
);
