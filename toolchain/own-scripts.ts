import { createRequire } from "node:module";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";

/** An expression that imports the script `name` beside `url`, for another thread or process. In a checkout, that is TypeScript. */
export function importOfScript(name: string, url: string): string {
  const importOf = (target: URL): string => `import(${JSON.stringify(target.href)})`;
  const script = importOf(new URL(name + extname(url), url));
  if (!url.endsWith(".ts")) return script;
  const tsx = new URL("dist/esm/api/index.mjs", pathToFileURL(createRequire(url).resolve("tsx/package.json")));
  return `${importOf(tsx)}.then(({ register }) => (register(), ${script}))`;
}
