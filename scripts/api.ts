// Checks the built package's public surface: api-report.md and docs/api are current, and the doc comments' examples pass
// tsc. With --update, it rewrites those files.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import * as ir from "tsllvm/ir";
import { compilerOptions, generateReport } from "./api-report.js";
import { readBuilderExamples, readExamples, typeErrorsIn } from "./doc-comments.js";
import { generateReference } from "./reference/generate.js";

const referenceFolder = "docs/api";

const importAll = `import { ${Object.keys(ir).join(", ")} } from "tsllvm";\n`;
const examples = [
  ...readExamples(),
  ...readBuilderExamples().map(({ name, setUp, code }) => ({ name, code: importAll + setUp + code })),
];

const report = await generateReport();
const reference = await generateReference();
const problems = [...report.problems, ...reference.problems, ...typeErrorsIn(examples, compilerOptions)];
const files = new Map([["api-report.md", report.text]]);
for (const [name, text] of reference.files) files.set(`${referenceFolder}/${name}`, text);

/** Prints how a file differs from what it should hold, and says whether it does. */
const differs = ([path, text]: [string, string]): boolean =>
  spawnSync("diff", ["-u", path, "-"], { input: text, stdio: ["pipe", "inherit", "inherit"] }).status !== 0;

if (process.argv.includes("--update")) {
  rmSync(referenceFolder, { recursive: true, force: true });
  mkdirSync(referenceFolder);
  for (const [path, text] of files) writeFileSync(path, text);
} else {
  const strays = readdirSync(referenceFolder).filter((name) => !reference.files.has(name));
  const stale = [...[...files].filter(differs).map(([path]) => path), ...strays];
  if (stale.length > 0)
    problems.push(`Out of date: ${stale.join(", ")}. If the change is meant, run: npm run api -- --update`);
}
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
