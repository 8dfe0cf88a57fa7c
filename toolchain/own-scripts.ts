// Scripts of ours that run in another thread or process. The built package holds each as text, which survives bundling.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { keepFile } from "./cached-files.js";

/** The URL of a file beside the script. The build changes that to the script's text, and a URL from which koffi is found. */
export type ScriptPlace = string | { text(): string; url: string };

const literal = JSON.stringify;
const importOf = (target: URL | string): string => `import(${literal(String(target))})`;

function runSource(name: string, url: string): string {
  const tsx = new URL("dist/esm/api/index.mjs", pathToFileURL(createRequire(url).resolve("tsx/package.json")));
  return `${importOf(tsx)}.then(({ register }) => (register(), ${importOf(new URL(`${name}.ts`, url))}))`;
}

/** `text` is an expression, which may use `load` as it would `require`. */
const runText = (name: string, text: string, url: string): string =>
  `(async () => {
    const load = require("node:module").createRequire(${literal(url)});
    const run = load("node:vm").compileFunction(${text}, ["require", "exports", "__filename"], { filename: "tsllvm-${name}" });
    run(load, {}, load("node:url").fileURLToPath(${literal(url)}));
  })()`;

/** An expression that runs the script `name` in a worker thread, and gives a promise. */
export const importOfScript = (name: string, place: ScriptPlace): string =>
  typeof place === "string" ? runSource(name, place) : runText(name, literal(place.text()), place.url);

/** Windows allows 32,767 characters for a whole command line. */
const longestArgument = 20_000;

/** The same for a command line, where a long script must be a file. */
export function commandOfScript(name: string, place: ScriptPlace): string {
  if (typeof place === "string" || place.text().length < longestArgument) return importOfScript(name, place);
  const path = keepFile(["script", name], Buffer.from(place.text()));
  return runText(name, `load("node:fs").readFileSync(${literal(path)}, "utf8")`, place.url);
}
