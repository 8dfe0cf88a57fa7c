import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { root, scratchFolder, writeScratch } from "./support/helpers.js";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(root, page), "utf8");
const samplesOf = (page) => [...textOf(page).matchAll(/^```ts\n(.*?)^```/gms)].map((match) => match[1]).join("\n");

test.each(pages.filter(samplesOf))("the samples in %s run, and give what they say", (page) => {
  const program = samplesOf(page).replace(/^( *)(.*); \/\/ => (.*)$/gm, "$1deepStrictEqual($2, $3);");
  const folder = scratchFolder();
  const file = writeScratch("samples.mts", `import { deepStrictEqual } from "node:assert";\n${program}`, folder);
  const config = {
    compilerOptions: { paths: { tsllvm: [join(root, "src/index.ts")], "tsllvm/*": [join(root, "src/*/index.ts")] } },
  };
  const env = { ...process.env, TSX_TSCONFIG_PATH: writeScratch("tsconfig.json", JSON.stringify(config), folder) };
  const loader = createRequire(import.meta.url).resolve("tsx");
  expect(spawnSync(process.execPath, ["--import", loader, file], { cwd: folder, env, encoding: "utf8" })).toMatchObject(
    { status: 0, stderr: "" },
  );
});

test.each(pages)("the links in %s lead somewhere", (page) => {
  const targets = [...textOf(page).matchAll(/\]\(([^)#:]+)(?:#[^)]*)?\)/g)].map((match) => match[1]);
  expect(targets.filter((target) => !existsSync(join(root, dirname(page), target)))).toEqual([]);
});
