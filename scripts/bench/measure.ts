import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";

export interface Contender {
  /** Not timed. */
  prepare?(): unknown;
  /** May give its own time in milliseconds, as `{ ms }`, if it ran in another process. */
  run(): unknown;
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The milliseconds that one run takes, or says that it took. */
export async function timeOf(run: Contender["run"]): Promise<number> {
  const start = performance.now();
  let result = run();
  if (result instanceof Promise) result = await result;
  return (result as { ms?: number } | undefined)?.ms ?? performance.now() - start;
}

/** The median milliseconds of each contender. They take turns, so that noise falls on all alike. */
export async function race<Name extends string>(
  rounds: number,
  contenders: Record<Name, Contender | (() => unknown)>,
): Promise<Record<Name, number>> {
  const entries = Object.entries<Contender | (() => unknown)>(contenders).map(([name, each]) => ({
    name,
    contender: typeof each === "function" ? { run: each } : each,
    times: [] as number[],
  }));
  // The first round warms up.
  for (let round = 0; round <= rounds; round++) {
    for (const { contender, times } of entries) {
      await (contender as Contender).prepare?.();
      const time = await timeOf(() => contender.run());
      if (round > 0) times.push(time);
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)])) as Record<Name, number>;
}

export interface Row {
  work: string;
  peer: string;
  unit: string;
  ours: number;
  theirs: number;
  /** The most that `ours / theirs` should be. */
  target?: number;
}

export const toFigure = (value: number): string => String(Number(value.toPrecision(3)));

export function markdownTable(head: readonly string[], lines: readonly string[][]): string {
  return [head, head.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function formatRows(rows: readonly Row[]): string {
  const lines = rows.map(({ work, peer, unit, ours, theirs, target }, index) => [
    ...(work === rows[index - 1]?.work && ours === rows[index - 1].ours
      ? ["", ""]
      : [work, `${toFigure(ours)} ${unit}`]),
    peer,
    `${toFigure(theirs)} ${unit}`,
    toFigure(ours / theirs),
    target === undefined ? "" : `${toFigure(target)}, ${ours / theirs <= target ? "met" : "missed"}`,
  ]);
  return markdownTable(["Work", "tsllvm", "Peer", "Peer's", "Ratio", "Target"], lines);
}

export function checkAgreement(
  what: string,
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  tolerance = 1e-14,
): void {
  if (actual.length !== expected.length)
    throw new Error(`${what} gives ${actual.length} numbers, not ${expected.length}`);
  for (let i = 0; i < expected.length; i++) {
    const allowed = Number.isFinite(expected[i]) ? tolerance * Math.abs(expected[i]) : 0;
    if (actual[i] !== expected[i] && !(Math.abs(actual[i] - expected[i]) <= allowed))
      throw new Error(`${what} gives ${actual[i]} at ${i}, not ${expected[i]}`);
  }
}

/** Compiles C into a shared library in `folder`, and gives its path. */
export function compileC(folder: string, compiler: string, source: string, flags: string[]): string {
  const path = join(folder, `lib${randomUUID()}.so`);
  execFileSync(compiler, ["-shared", "-fPIC", "-o", path, "-x", "c", "-", ...flags], { input: source });
  return path;
}
