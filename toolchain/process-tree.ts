import { readFileSync, readdirSync } from "node:fs";
import { host } from "./platforms.js";

function parentOf(pid: number): number | undefined {
  try {
    return Number(/.*\) . (\d+)/s.exec(readFileSync(`/proc/${pid}/stat`, "latin1"))?.[1]);
  } catch {
    return undefined;
  }
}

/** A process and, where Linux's /proc can tell, all below it. */
export function withDescendants(root: number): number[] {
  const all = host.isLinux ? readdirSync("/proc").map(Number).filter(Number.isInteger) : [];
  const parents = all.map(parentOf);
  const found = new Set([root]);
  for (const parent of found) all.forEach((pid, index) => parents[index] === parent && found.add(pid));
  return [...found];
}
