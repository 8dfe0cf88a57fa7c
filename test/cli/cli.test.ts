import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { runBuilderSource } from "../../scripts/builder-source.js";
import { fixture } from "../support/bindings.js";
import { cli } from "../support/cli.js";
import { writeScratch } from "../support/helpers.js";

function inFolder() {
  const folder = dirname(writeScratch("density.ll", String(buildDensity().mod)));
  return Object.assign((line, env) => cli(folder, line.split(" "), env), { folder });
}

test("run takes negative numbers and arrays", () => {
  const tsllvm = inFolder();
  expect(Number(tsllvm("run density.ll dnorm -1 -.5 1").stdout)).toBeCloseTo(dnormInJs(-1, -0.5, 1), 15);
  expect(JSON.parse(tsllvm("run density.ll v_dnorm f64:0,-inf 2 0 1 --json").stdout).arguments[0]).toEqual([
    dnormInJs(0, 0, 1),
    0,
  ]);
});

test("build writes a library that run can load with no LLVM", () => {
  const tsllvm = inFolder();
  expect(tsllvm("build density.ll -o a.so --header a.h --features -fma")).toEqual({
    status: 0,
    stdout: "Wrote a.so\nWrote a.h",
    stderr: "",
  });
  expect(readFileSync(join(tsllvm.folder, "a.h"), "utf8")).toContain("double dnorm(double x, double mean, double sd);");
  expect(Number(tsllvm("run a.so dnorm 0 0 1", { TSLLVM_LLVM: tsllvm.folder }).stdout)).toBe(dnormInJs(0, 0, 1));
});

test("build writes TypeScript that builds the module, with no LLVM", () => {
  const tsllvm = inFolder();
  const withoutLlvm = { TSLLVM_LLVM: tsllvm.folder };
  expect(tsllvm("build density.ll -o a.ts", withoutLlvm)).toEqual({ status: 0, stdout: "Wrote a.ts", stderr: "" });
  const source = readFileSync(join(tsllvm.folder, "a.ts"), "utf8");
  expect(String(runBuilderSource(source))).toBe(String(buildDensity().mod));
  expect(tsllvm("build density.ll -f ts").stdout).toBe(source.trimEnd());
  expect(tsllvm("build density.ll -o b.ts -O 2")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--opt-level does not apply"),
  });
  expect(tsllvm("build density.ll -f ts -o density.ll").stderr).toContain("would overwrite");
});

test("explain and cfg", () => {
  const tsllvm = inFolder();
  expect(tsllvm("explain density.ll").stdout).toMatch(
    /^dnorm has no loops.\nThe loop at %for in v_dnorm was vectorised/,
  );
  tsllvm("cfg density.ll v_dnorm -o a.svg");
  expect(readFileSync(join(tsllvm.folder, "a.svg"), "utf8")).toContain("%endfor");
});

test("doctor and cache", () => {
  const tsllvm = inFolder();
  const env = { TSLLVM_CACHE: join(tsllvm.folder, "cache") };
  expect(JSON.parse(tsllvm("doctor --json", env).stdout).ok).toBe(true);
  expect(JSON.parse(tsllvm("cache --json", env).stdout).entries).toBeGreaterThan(0);
  expect(tsllvm("cache clear", env).stdout).toContain(": 0 entries");
  expect(tsllvm("doctor", { TSLLVM_LLVM: tsllvm.folder })).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/MISSING +LLVM[^]*install/i),
  });
});

test.each([
  ["rn", 2, "the nearest is run"],
  ["run density.ll dnorm 1 x 1", 2, '"x" is not a number'],
  ["run density.ll dnorm 1 --jsn", 2, "the nearest is --json"],
  ["build density.ll -o density.ll", 2, "would overwrite"],
  ["run absent.ll f", 1, "absent.ll: no such file"],
  ["run density.ll dnrm", 1, "it has dnorm, v_dnorm"],
])("%s fails plainly", (line, status, message) => {
  const result = inFolder()(line);
  expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(message) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test("inspect shows layouts and hierarchies, and bindgen writes a folder", () => {
  const tsllvm = inFolder();
  expect(tsllvm(`inspect ${fixture("awkward.h")} Bits`).stdout).toMatch(
    /^struct Bits {2}\(size 24, align 8\)\n +0 {2}int d\n +4\.0 {2}unsigned long x : 1/,
  );
  expect(tsllvm(`inspect ${fixture("shapes.hpp")} Square`).stdout).toContain(
    "├─ public geo::Named\n  │  └─ public virtual geo::Shape",
  );
  expect(JSON.parse(tsllvm("inspect stdlib.h abs --json").stdout)[0].returns.kind).toBe("integer");
  expect(JSON.parse(tsllvm("bindgen zlib.h -l z --routines /^adler32$/ -o z --json").stdout)).toMatchObject({
    routines: ["adler32"],
    files: expect.arrayContaining(["z/index.d.ts"]),
  });
  expect(JSON.parse(tsllvm("inspect ctype.h stdlib.h abs isalpha --json").stdout)).toHaveLength(3);
  const both = JSON.parse(tsllvm("bindgen ctype.h stdlib.h --routines /^(abs|toupper)$/ -o both --json").stdout);
  expect(both.routines).toEqual(["toupper", "abs"]);
});
