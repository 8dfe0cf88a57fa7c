import { markdownTable, toFigure } from "../measure.js";

export interface Timed {
  name: string;
  ms: number;
  /** Each peer's time over ours. */
  speedUps: Record<string, number>;
}

export interface Failed {
  name: string;
  failure: string;
}

const meanTargets: Record<string, number> = { clang: 1.7, gcc: 1, numba: 2 };
const worstTargets: Record<string, number> = { V8: 1, clang: 0.85 };

const geometricMean = (values: number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** A loop that failed has no figures, and no target is met while there is one. */
export function formatSet(set: string, peers: string[], results: (Timed | Failed)[]): string {
  const timed = results.filter((result) => "ms" in result);
  const failed = results.filter((result) => "failure" in result);

  const loopLine = (result: Timed | Failed): string[] => {
    if ("failure" in result) return [result.name, "failed", ...peers.map(() => "")];
    const cells = peers.map((peer) => (peer in result.speedUps ? toFigure(result.speedUps[peer]) : ""));
    return [result.name, `${toFigure(result.ms)} ms`, ...cells];
  };

  const summaryLines = (title: string, combine: (values: number[]) => number, targets: Record<string, number>) => {
    const cells = peers.map((peer) => {
      const speedUps = timed.flatMap(({ speedUps }) => speedUps[peer] ?? []);
      if (speedUps.length === 0) return { figure: "", verdict: "" };
      const value = combine(speedUps);
      const isMet = failed.length === 0 && value >= targets[peer];
      return {
        figure: toFigure(value),
        verdict: peer in targets ? `${targets[peer]}, ${isMet ? "met" : "missed"}` : "",
      };
    });
    return [
      [title, "", ...cells.map(({ figure }) => figure)],
      ["Its target", "", ...cells.map(({ verdict }) => verdict)],
    ];
  };

  const table = markdownTable(
    [`Loop of \`${set}\``, "tsllvm", ...peers],
    [
      ...results.map(loopLine),
      ...summaryLines(`**Geometric mean of ${timed.length}**`, geometricMean, meanTargets),
      ...summaryLines("**Worst case**", (values) => Math.min(...values), worstTargets),
    ],
  );
  return [table, ...failed.map(({ name, failure }) => `${name} failed: ${failure}`)].join("\n\n");
}
