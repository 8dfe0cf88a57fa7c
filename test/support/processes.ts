import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

function readProc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

export const isRunning = (pid) => /^\d+ \(.*\) [^Z]/.test(readProc(pid, "stat"));

/** The live processes below `parent`. */
export function descendantsOf(parent) {
  const all = readdirSync("/proc").map(Number).filter(isRunning);
  const parents = new Map(all.map((pid) => [pid, Number(/\) . (\d+)/.exec(readProc(pid, "stat"))?.[1])]));
  const isBelow = (pid) => parents.has(pid) && (parents.get(pid) === parent || isBelow(parents.get(pid)));
  return all.filter(isBelow).map((pid) => ({ pid, command: readProc(pid, "cmdline").replaceAll("\0", " ") }));
}

/** An entry point as it is published, which a new process loads much sooner than the source. */
export const bundlePath = (entry) => join(process.env.TEST_BUNDLES, `${entry}.js`);
export const bundleUrl = (entry) => pathToFileURL(bundlePath(entry)).href;

/** The processes in which checkEquivalent is running native code. */
export const caseRunners = () => descendantsOf(process.pid).filter(({ command }) => command.includes("case-runner"));
