// The chart in the README: for each loop, bars of how many times as fast as V8 it runs.
import type { Failed, Timed } from "./report.js";

const contenders = [
  { name: "tsllvm", label: "JavaScript, with tsllvm", colour: "#1565c0" },
  { name: "clang", label: "C, with clang -O3", colour: "#7d8790" },
  { name: "numba", label: "Python, with numba", colour: "#c9ced3" },
];
const [width, height, margin] = [1040, 330, 20];
const [baseline, tallestBar, barWidth] = [295, 215, 24];

const overV8 = ({ speedUps }: Timed, name: string): number => speedUps.V8 / (name === "tsllvm" ? 1 : speedUps[name]);

const hasEveryPeer = (result: Timed | Failed): result is Timed =>
  "ms" in result && contenders.every(({ name }) => overV8(result, name) > 0);

const centred = (x: number, y: number, text: string): string =>
  `<text x="${x}" y="${y}" text-anchor="middle">${text}</text>`;

function legend(): string[] {
  return contenders.flatMap(({ label, colour }, index) => [
    `<rect x="${margin + 190 * index}" y="38" width="12" height="12" fill="${colour}"/>`,
    `<text x="${margin + 190 * index + 18}" y="48" font-size="13">${label}</text>`,
  ]);
}

/** Gives nothing for a run that left out a peer, or in which a loop failed. */
export function drawChart(results: readonly (Timed | Failed)[]): string | undefined {
  if (!results.every(hasEveryPeer)) return undefined;
  const largest = Math.max(...results.flatMap((loop) => contenders.map(({ name }) => overV8(loop, name))));
  const groupWidth = Math.floor((width - 2 * margin) / results.length);

  const group = (loop: Timed, position: number): string[] => {
    const middle = margin + groupWidth * (position + 0.5);
    const bars = contenders.flatMap(({ name, colour }, index) => {
      const value = overV8(loop, name);
      const length = Math.max(1, Math.round((tallestBar * value) / largest));
      const left = middle + barWidth * (index - contenders.length / 2);
      return [
        `<rect x="${left}" y="${baseline - length}" width="${barWidth - 2}" height="${length}" fill="${colour}"/>`,
        centred(left + barWidth / 2 - 1, baseline - length - 4, value.toFixed(value < 10 ? 1 : 0)),
      ];
    });
    return [...bars, centred(middle, baseline + 18, loop.name)];
  };

  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="11">
<rect width="100%" height="100%" fill="white"/>
<text x="${margin}" y="24" font-size="15" font-weight="bold">Times as fast as plain Node, on loops that tsllvm was not tuned for</text>
${[...legend(), ...results.toSorted((a, b) => b.speedUps.V8 - a.speedUps.V8).flatMap(group)].join("\n")}
</svg>
`;
}
