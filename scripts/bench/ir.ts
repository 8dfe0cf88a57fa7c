import { execFileSync } from "node:child_process";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findLlvm, runLlvm, toolPath } from "../../toolchain/discover.js";
import { checkAgreement, race, type Row } from "./measure.js";
import { besideHere } from "./peers.js";
import { python } from "./python.js";

function runScript(
  program: string,
  script: string,
  ...args: (string | number)[]
): { ms: number; megabytes: number; xors: number } {
  const output = execFileSync(program, [besideHere(script), ...args.map(String)], {
    encoding: "utf8",
  });
  const [ms, megabytes, xors] = output.split(" ").map(Number);
  return { ms, megabytes, xors };
}

/** About 10 MB of what clang makes of C++ with the standard library. */
async function writeLargeFile(path: string, flags: string[]): Promise<void> {
  const unit = (n: number): string => `struct K${n} { int v; bool operator<(const K${n} &o) const { return v < o.v; } };
    int f${n}(std::map<K${n}, std::vector<K${n}>> &m) { auto &v = m[{1}]; v.push_back({2}); std::sort(v.begin(), v.end()); return m.erase(v[0]); }`;
  const compile = async (count: number): Promise<Uint8Array> => {
    const input = `#include <algorithm>\n#include <map>\n#include <vector>\n${Array.from({ length: count }, (_, n) => unit(n)).join("\n")}`;
    return (
      await runLlvm(await findLlvm(), "clang", ["-x", "c++", "-S", "-emit-llvm", ...flags, "-o", "-", "-"], { input })
    ).stdout;
  };
  writeFileSync(path, await compile(Math.ceil(1e8 / (await compile(10)).length)));
}

export async function benchIr(folder: string): Promise<Row[]> {
  const build = (...args: number[]) => runScript(process.execPath, "tsllvm-build.js", ...args);
  const inPython = () => runScript(python, "llvmlite_build.py");
  const [ours, theirs] = [build(200, 1000), inPython()];
  checkAgreement("the count of instructions", [ours.xors], [theirs.xors]);
  const work = "Build and print 200 functions of 1,000 instructions";
  const rows: Row[] = [
    {
      work,
      peer: "llvmlite",
      unit: "ms",
      target: 0.1,
      ...(await race(5, { ours: () => build(200, 1000), theirs: inPython })),
    },
    { work: "The same, peak memory", peer: "llvmlite", unit: "MB", ours: ours.megabytes, theirs: theirs.megabytes },
  ];

  const assembler = await toolPath(await findLlvm(), "llvm-as");
  for (const flags of [["-g"], []]) {
    const file = join(folder, "large.ll");
    await writeLargeFile(file, flags);
    const times = await race(5, {
      ours: () => runScript(process.execPath, "tsllvm-parse.js", file),
      theirs: () => execFileSync(assembler, [file, "-o", join(folder, "large.bc")]),
    });
    const size = (statSync(file).size / 1e6).toFixed(0);
    rows.push({
      work: `Parse ${size} MB of IR${flags.length > 0 ? " with debug info" : ""}`,
      peer: "llvm-as",
      unit: "ms",
      target: 2,
      ...times,
    });
  }

  for (const [shape, large, small] of [
    ["1,000 functions", [1000, 1000], [100, 1000]],
    ["one function", [1, 1e6], [1, 1e5]],
  ] as const) {
    const times = await race(1, { ours: () => build(...large, 1), theirs: () => build(...small, 1) });
    rows.push({
      work: `Build, print, parse and verify a million instructions in ${shape}`,
      peer: "a tenth of them",
      unit: "ms",
      target: 12,
      ...times,
    });
  }
  return rows;
}
