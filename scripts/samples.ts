// The manual's pages and their samples, for the tests and the check of the package.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";

const root = new URL("..", import.meta.url);

export const pages = [
  "README.md",
  ...readdirSync(new URL("docs", root))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
export const textOf = (page: string): string => readFileSync(new URL(page, root), "utf8");
export const samplesOf = (page: string): string =>
  [...textOf(page).matchAll(/^```ts\n(.*?)^```/gms)].map((match) => match[1]).join("\n");

export function writeSamples(folder: string): void {
  for (const page of pages.filter(samplesOf))
    writeFileSync(join(folder, `sample-${basename(page, ".md")}.ts`), samplesOf(page));
}

/** Makes each line of the form `expression; // => value` an assertion. */
export function withAssertions(code: string): string {
  const program = code.replace(/^( *)(.*); \/\/ => (.*)$/gm, "$1assertShown($2, $3);");
  const unchecked = program.split("\n").find((line) => line.includes("// =>"));
  const refusal = unchecked ? `throw new Error(${JSON.stringify(`This line cannot be checked: ${unchecked}`)});` : "";
  return `import { deepStrictEqual as assertShown } from "node:assert"; ${refusal}\n${program}`;
}
