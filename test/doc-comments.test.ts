// Runs every @example in the source. They share one process, in which each is a module with a folder of its own.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readExamples } from "../scripts/doc-comments.js";
import { withAssertions } from "../scripts/samples.js";
import { linkPackage, root } from "./support/helpers.js";

const runner = `
import { writeFileSync } from "node:fs";
for (const name of process.argv.slice(2)) {
  process.chdir(new URL(name, import.meta.url).pathname);
  const outcome = await import("./" + name + "/example.mts").then(() => "passed", (error) => String(error?.stack ?? error));
  writeFileSync("outcome.txt", outcome);
}`;

const examples = readExamples();
const wrongExample = { name: "a wrong example", code: "1 + 1; // => 3\n" };
const all = [...examples, wrongExample];
let project;

const folderOf = (example) => join(project, String(all.indexOf(example)));
const outcomePath = (example) => join(folderOf(example), "outcome.txt");
const outcomeOf = (example) => readFileSync(outcomePath(example), "utf8");

/** If an example ends the process, that is its outcome, and the rest get a new process. */
function run(remaining) {
  const loader = createRequire(import.meta.url).resolve("tsx");
  const args = ["--import", loader, "runner.mjs", ...remaining.map((example) => String(all.indexOf(example)))];
  const { status, signal, stderr } = spawnSync(process.execPath, args, {
    cwd: project,
    encoding: "utf8",
    timeout: 200_000,
  });
  const [culprit, ...rest] = remaining.filter((example) => !existsSync(outcomePath(example)));
  if (!culprit) return expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  writeFileSync(outcomePath(culprit), `the process ended with ${signal ?? status}\n${stderr}`);
  if (rest.length > 0) run(rest);
}

beforeAll(() => {
  project = mkdtempSync(join(tmpdir(), "tsllvm-examples-"));
  linkPackage(project);
  symlinkSync(join(root, "node_modules/fast-check"), join(project, "node_modules/fast-check"));
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  writeFileSync(join(project, "runner.mjs"), runner);
  for (const example of all) {
    mkdirSync(folderOf(example));
    writeFileSync(join(folderOf(example), "example.mts"), withAssertions(example.code));
  }
  run(all);
}, 300_000);

afterAll(() => rmSync(project, { recursive: true, force: true }));

test.each(examples.map((example) => [example.name, example]))("the example of %s gives what it says", (_, example) => {
  expect(outcomeOf(example)).toBe("passed");
});

test("examples are found, and a wrong one fails", () => {
  expect(examples.length).toBeGreaterThan(0);
  expect(outcomeOf(wrongExample)).toContain("2 !== 3");
});
