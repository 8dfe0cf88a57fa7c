import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compileTally } from "../examples/tally/compiler.js";
import { llvm, root, runScript, scratchFolder, tool, withBundles, writeScratch } from "./support/helpers.js";

test("density", () => {
  const output = runScript("examples/density.ts");
  expect(output).toContain("call double @exp(");
  expect(output).toContain(`dnorm(1, 0, 1) = 0.241970724519143`);
  expect(output).toContain("A million values agree");
});

describe("the small language", () => {
  test("runs its sample", () => {
    expect(runScript("examples/tally/main.ts").trim().split("\n")).toEqual(["55", "111"]);
  });

  test("names a mistake's place", () => {
    expect(() => compileTally("def main() {\n  return y;\n}", "bad.tally")).toThrow("bad.tally:2:10: y is not defined");
  });

  test("gdb stops on a source line and prints a local", async () => {
    const source = join(root, "examples/tally/sample.tally");
    const program = join(scratchFolder(), "program");
    await tool(
      "clang",
      ["-x", "ir", "-o", program, "-"],
      compileTally(readFileSync(source, "utf8"), source).toString({ llvm: llvm.major }),
    );
    const commands = ["break sample.tally:15", "run", "print steps", "print n", "backtrace"].flatMap((command) => [
      "-ex",
      command,
    ]);
    const { stdout } = spawnSync("gdb", ["-batch", "-nx", ...commands, program], { encoding: "utf8" });
    expect(stdout).toMatch(
      /15\s+return steps;\n\$1 = 111\n\$2 = 1\n#0 +collatz .*\n#1 .* in main \(\) at .*sample.tally:20/,
    );
  });
});

test("the REPL runs its sample, and goes on after a mistake", () => {
  const mistakes = [
    "def rate(x) x",
    "price(1, 2)",
    "1 +",
    "def print(x) -x",
    "countdown(1)",
    "sin(0)",
    "extern sin(x)",
    "sin(0)",
  ];
  const input = readFileSync(join(root, "examples/repl/sample.txt"), "utf8") + mistakes.join("\n");
  const options = { cwd: root, env: withBundles(), input };
  const output = execFileSync(process.execPath, ["--import", "tsx", "examples/repl/main.ts"], options);
  expect(String(output).trim().split("\n")).toEqual([
    "832040",
    'error: "odd" was called before any module of the engine defined it',
    ...["1", "20", "30", "printed 20", "printed 10", "1"],
    expect.stringContaining('an earlier module uses "rate"'),
    expect.stringContaining("declared here as double (double, double), and defined as double (double)"),
    "error: expected a name, but found the end of the line",
    "-9",
    expect.stringContaining('"sin" was called before'),
    "0",
  ]);
});

test("gpu", () => {
  expect(runScript("examples/gpu.ts")).toMatch(
    /\.entry dnorm_kernel[^]*On the grid: (0\.2419\d+), 0\.3989\d+, \1\. Called directly: \1\./,
  );
});

test("calling C", () => {
  const output = runScript("examples/calling-c.ts");
  expect(output).toContain("fib(20) = 6765\n{ s: 2, i: 42, d: 2.5, label: 'second' }");
  expect(output).toContain(execFileSync("uname", ["-sr"], { encoding: "utf8" }));
});

test("qsort", () => {
  expect(runScript("examples/qsort.ts")).toMatch(
    /^JavaScript comparator: .* ms, sorted\ncompiled comparator: .* ms, sorted\n$/,
  );
});

test.each([
  [
    "libc",
    /^uname: Linux\ncore limit: 0\n\/ is a folder: true\na missing file: -1, errno 2\n17 \/ 5: 3 and 2, or 3.4\nsorted: 1,2,3\n$/,
  ],
  ["zlib", /^zlib (.*), from a header of \1\n8890 bytes to \d+, and back: true\n$/],
  ["sqlite", /^added EARTH\nadded MARS\nEarth has 1\nMars has 2\n$/],
  [
    "tinyxml2",
    /^Moby-Dick, 1851\nEmma, 1815\n<shelf>.*<map scale="0.5" folded="true"\/><\/shelf>\nshelf book book map\n$/,
  ],
])("%s from its header", (name, expected) => {
  expect(runScript(`examples/headers/${name}.js`)).toMatch(expected);
});

test("compiled JavaScript", () => {
  expect(runScript("examples/compiled/main.js").match(/as in JavaScript/g)).toHaveLength(5);
  expect(runScript("examples/compiled/sample-lines.js", writeScratch("lines.txt", "one\ntwo\nthree\nfour\n"))).toBe(
    "one\nthree\n",
  );
});

test("a checkout runs through tsx with no build, and so do its threads and processes", () => {
  const script = `import { jit } from "tsllvm"; import { runtimeSource } from "./src/pack/runtime-source.ts";
    console.log(jit((x) => x + 0.375)(1), /^export .*loadCode/m.test(await runtimeSource()));`;
  const args = ["--import", "tsx", "--input-type=module", "-e", script];
  const env = { ...process.env, TSLLVM_CACHE: "off" };
  expect(execFileSync(process.execPath, args, { cwd: root, env, encoding: "utf8" })).toBe("1.375 true\n");
});
