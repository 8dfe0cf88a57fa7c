// Runs the named benchmarks and prints their tables. With no names it runs all.
// With no names or with --write, it rewrites the manual's figures.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { format, resolveConfig } from "prettier";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { findLlvm } from "../../toolchain/discover.js";
import { benchBackEnds } from "./back-ends.js";
import { benchCalls } from "./calls.js";
import { benchCompileTime } from "./compile-time.js";
import { benchCompiled } from "./compiled.js";
import { benchCpp } from "./cpp.js";
import { benchDensity } from "./density.js";
import { benchHeaders } from "./headers.js";
import { benchIr } from "./ir.js";
import { benchLoops } from "./loops/index.js";
import { benchMath } from "./math.js";
import { formatRows, type Row } from "./measure.js";
import { benchOrdinary } from "./ordinary.js";
import { benchPackages } from "./packages.js";
import { benchPacked } from "./packed.js";
import { numbaVersion } from "./python.js";
import { benchRepl } from "./repl.js";
import { benchScale } from "./scale.js";
import { benchTesting } from "./testing.js";
import { benchThreads } from "./threads.js";

/** What a benchmark gives: rows to make a table of, finished text, or text with the chart. */
type Figures = Row[] | string | { text: string; chart: string | undefined };

const benchmarks: Record<string, (folder: string) => Promise<Figures>> = {
  compiling: benchCompileTime,
  backends: benchBackEnds,
  repl: benchRepl,
  density: benchDensity,
  threads: benchThreads,
  compiled: benchCompiled,
  loops: benchLoops,
  ordinary: benchOrdinary,
  packages: benchPackages,
  packed: benchPacked,
  math: benchMath,
  scale: benchScale,
  calls: benchCalls,
  headers: benchHeaders,
  cpp: benchCpp,
  ir: benchIr,
  testing: benchTesting,
};

const { values, positionals: named } = parseArgs({ options: { write: { type: "boolean" } }, allowPositionals: true });
const unknown = named.find((name) => !Object.hasOwn(benchmarks, name));
if (unknown) throw new Error(`there is no benchmark "${unknown}"; there are ${Object.keys(benchmarks).join(", ")}`);

const machine = `${cpus()[0].model} with ${cpus().length} cores, Node ${process.versions.node}, LLVM ${(await findLlvm()).version}, numba ${numbaVersion()}.`;
const sections = new Map([["machine", machine]]);
let chart: string | undefined;
console.log(machine);
for (const name of named.length > 0 ? named : Object.keys(benchmarks)) {
  const result = await withTempFolder((folder) => {
    process.env.TSLLVM_CACHE = join(folder, "cache");
    return benchmarks[name](folder);
  });
  if (typeof result === "string") sections.set(name, result);
  else if (Array.isArray(result)) sections.set(name, formatRows(result));
  else {
    sections.set(name, result.text);
    chart = result.chart;
  }
  console.log(`\n${name}\n\n${sections.get(name)}`);
}

if (named.length === 0 || values.write) {
  const filepath = "docs/performance.md";
  const page = readFileSync(filepath, "utf8").replace(/<!-- (\w+) -->.*?<!-- end -->/gs, (old, name: string) =>
    sections.has(name) ? `<!-- ${name} -->\n\n${sections.get(name)}\n\n<!-- end -->` : old,
  );
  writeFileSync(filepath, await format(page, { ...(await resolveConfig(filepath)), filepath }));
  if (chart) writeFileSync("docs/performance.svg", chart);
  for (const name of [...sections.keys()].filter((name) => !page.includes(`<!-- ${name} -->`))) {
    console.error(`${filepath} has no <!-- ${name} -->, so those figures were not written.`);
    process.exitCode = 1;
  }
}
