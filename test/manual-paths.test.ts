// Follows the README and the manual's three paths as a reader would, in a project that has the built package.
import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { textOf, withAssertions } from "../scripts/samples.js";
import { linkPackage, root, scratchFolder, writeScratch } from "./support/helpers.js";
import { bundlePath } from "./support/processes.js";

const blocksOf = (text) =>
  [...text.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, code]) => ({ language, code }));

function newProject() {
  const folder = scratchFolder();
  writeScratch("package.json", '{ "type": "module" }', folder);
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  linkPackage(folder);
  symlinkSync(bundlePath("cli"), join(folder, "node_modules/.bin/tsllvm"));
  symlinkSync(join(root, "node_modules/.bin/tsx"), join(folder, "node_modules/.bin/tsx"));
  return folder;
}

function run(commands, folder) {
  const env = { ...process.env, NO_COLOR: "1", FORCE_COLOR: undefined };
  const { status, stdout, stderr } = spawnSync("bash", ["-ec", commands], { cwd: folder, env, encoding: "utf8" });
  expect(status, `${commands}\n${stderr}`).toBe(0);
  return stdout;
}

const forAnyMachine = (output) => output.replace(/[\d.]+m?s$/gm, "a time").replace(/\d+ of its/g, "some of its");

function follow(text) {
  const folder = newProject();
  let [printed, comparisons] = [undefined, 0];
  for (const { language, code } of blocksOf(text)) {
    if (language === "sh") printed = run(code, folder);
    else if (language === "text") {
      expect(forAnyMachine(printed)).toBe(forAnyMachine(code));
      comparisons++;
    } else writeScratch(/^\/\/ ([\w.]+)\n/.exec(code)[1], code, folder);
  }
  return comparisons;
}

test.each(["loop", "library", "compiler"])("docs/start-%s.md prints what it shows", (name) => {
  expect(follow(textOf(`docs/start-${name}.md`))).toBeGreaterThan(1);
});

test("the compiler's path works with parallelFor, as it says", () => {
  const text = textOf("docs/start-compiler.md");
  expect(text).toContain("b.forRange(");
  expect(follow(text.replace("b.forRange(", "b.parallelFor("))).toBeGreaterThan(1);
});

test("each sample in the README runs by itself, and gives what it says", () => {
  const samples = blocksOf(textOf("README.md")).filter(({ language }) => language === "js");
  expect(samples).toHaveLength(3);
  const folder = newProject();
  for (const { code } of samples) {
    writeScratch("hello.js", withAssertions(code), folder);
    run("node hello.js", folder);
  }
});
