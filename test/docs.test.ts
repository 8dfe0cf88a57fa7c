import { spawnSync } from "node:child_process";
import { existsSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import * as tsllvm from "tsllvm";
import { expect, test } from "vitest";
import { buildDensity } from "../examples/dnorm.js";
import { pages, samplesOf, textOf, withAssertions } from "../scripts/samples.js";
import { cli } from "./support/cli.js";
import { root, scratchFolder, withBundles, writeScratch } from "./support/helpers.js";

const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

test.each(pages.filter(samplesOf))("the samples in %s run, and give what they say", (page) => {
  const folder = scratchFolder();
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  const file = writeScratch("samples.mts", withAssertions(samplesOf(page)), folder);
  const env = withBundles();
  const loader = createRequire(import.meta.url).resolve("tsx");
  expect(spawnSync(process.execPath, ["--import", loader, file], { cwd: folder, env, encoding: "utf8" })).toMatchObject(
    { status: 0, stderr: "" },
  );
});

test("the manual's command lines succeed", () => {
  const folder = dirname(writeScratch("density.ll", String(buildDensity().mod)));
  writeScratch("kernels.js", "export const answer = 42;", folder);
  const lines = matches(textOf("docs/command.md"), /`tsllvm ([^`]+)`/g);
  expect(lines.length).toBeGreaterThan(8);
  for (const line of lines)
    expect(cli(folder, line.split(" "), { TSLLVM_CACHE: join(folder, "cache") }), line).toMatchObject({ status: 0 });
});

test("the builder code that the manual shows is what toBuilderSource writes", () => {
  const square = "define i32 @square(i32 %x) {\nentry:\n  %mul = mul nsw i32 %x, %x\n  ret i32 %mul\n}";
  const [shown] = matches(textOf("docs/reading.md"), /^```text\n(.*?)^```/gms);
  expect(tsllvm.toBuilderSource(tsllvm.parseModule(square))).toBe(shown);
});

test("Troubleshooting has every error code", () => {
  const unions = matches(textOf("api-report.md"), /type \w+ErrorCode = (.*);/g);
  expect(unions).toHaveLength(4);
  const page = textOf("docs/troubleshooting.md");
  expect(matches(unions.join(), /"([\w-]+)"/g).filter((code) => !page.includes(`\`${code}\``))).toEqual([]);
});

test("our names in the table of names exist", () => {
  const owners = {
    ...tsllvm,
    mod: new tsllvm.Module(),
    b: new tsllvm.IRBuilder(),
    fn: tsllvm.Function.prototype,
    engine: tsllvm.ExecutionEngine.prototype,
  };
  const column = matches(textOf("docs/names.md"), /^\|[^|]*\|([^|]*)\|/gm).join();
  const names = matches(column, /`([\w.]+)`/g).filter((name) => !["symbols", "libraries"].includes(name));
  expect(names.length).toBeGreaterThan(20);
  expect(names.filter((name) => !name.split(".").reduce((owner, key) => owner?.[key], owners))).toEqual([]);
});

test.each(pages)("the links and paths in %s lead somewhere", (page) => {
  const anchorsOf = (path) =>
    matches(textOf(path), /^#+ (.*)/gm).map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const isBroken = (link) => {
    const [file, anchor] = link.split("#");
    const path = file ? join(dirname(page), file) : page;
    return !existsSync(join(root, path)) || (anchor && !anchorsOf(path).includes(anchor));
  };
  expect(matches(textOf(page), /\]\(([^):]+)\)/g).filter(isBroken)).toEqual([]);
  const paths = matches(textOf(page), /`((?:src|toolchain|scripts|examples|test)\/[^` ]*)/g);
  expect(paths.filter((path) => !existsSync(join(root, path)))).toEqual([]);
});
