import { toFigure, type Row } from "./measure.js";

const [width, labelWidth, barSpace, lineHeight] = [760, 200, 450, 20];
const asText = (text: string): string => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A group of bars for each piece of work, the fastest first. Each group has its own scale, from zero. */
export function drawChart(rows: readonly Row[]): string {
  const charted = rows.filter(({ isCharted }) => isCharted);
  const parts = ['<text x="16" y="26" fill="#555">Time, so shorter is faster. Each group has its own scale.</text>'];
  let y = 30;
  for (const work of new Set(charted.map((row) => row.work))) {
    const group = charted.filter((row) => row.work === work);
    const bars = [{ ...group[0], peer: "tsllvm", theirs: group[0].ours }, ...group].sort((a, b) => a.theirs - b.theirs);
    parts.push(`<text x="16" y="${(y += 30)}" font-weight="bold">${asText(work)}</text>`);
    for (const { peer, theirs, unit } of bars) {
      const length = Math.round((barSpace * theirs) / bars[bars.length - 1].theirs);
      y += lineHeight;
      parts.push(
        `<text x="${labelWidth}" y="${y}" text-anchor="end">${asText(peer)}</text>`,
        `<rect x="${labelWidth + 8}" y="${y - 12}" width="${length}" height="15" fill="${peer === "tsllvm" ? "#1565c0" : "#b0b7bf"}"/>`,
        `<text x="${labelWidth + 14 + length}" y="${y}">${toFigure(theirs)} ${unit}</text>`,
      );
    }
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${y + 20}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
${parts.join("\n")}
</svg>
`;
}
