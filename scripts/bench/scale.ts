import { execFileSync } from "node:child_process";
import { median, type Row } from "./measure.js";
import { besideHere } from "./peers.js";
import { python } from "./python.js";

/** Node cannot tell the peak memory of the tools that it has run, and Python can. */
const withPeakMemory = `import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)`;

function measure(kind: string, size: number): [ms: number, megabytes: number] {
  const script = besideHere(kind === "function" ? "tsllvm-function.js" : "tsllvm-scale.js");
  const command = ["-c", withPeakMemory, process.execPath, script, kind, String(size)];
  const runs = [1, 2, 3].map(() => execFileSync(python, command, { encoding: "utf8" }).split("\n").map(Number));
  return [median(runs.map((run) => run[0])), median(runs.map((run) => run[1]))];
}

export async function benchScale(): Promise<Row[]> {
  const cases = [
    ["array", 1e8, "A loop over 100 million doubles (800 MB)"],
    ["module", 400, "Building and compiling 400 vectorised loops"],
    ["function", 420, "A JavaScript function of 420 loops, to its first call"],
  ] as const;
  return cases.flatMap(([kind, size, work]) => {
    const [large, small] = [measure(kind, size), measure(kind, size / 10)];
    const peer = "a tenth of them";
    return [
      { work, peer, unit: "ms", ours: large[0], theirs: small[0] },
      { work: "The same, peak memory of the largest process", peer, unit: "MB", ours: large[1], theirs: small[1] },
    ];
  });
}
