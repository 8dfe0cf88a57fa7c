import { spawnSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compileTally } from "../../examples/tally/compiler.js";
import { root, scratchFolder, tool } from "../support/helpers.js";
import { bundleUrl } from "../support/processes.js";
import { printing, runProgram } from "../support/programs.js";

const source = join(root, "examples/tally/sample.tally");
const moduleOf = (text) => `tsllvm.parseModule(${JSON.stringify(String(text))})`;
const runningTally = `const tally = ${moduleOf(compileTally(readFileSync(source, "utf8"), source))};
  (await tsllvm.ExecutionEngine.create(tally, { optLevel: 0 })).function("main")();`;

function underGdb(script, commands) {
  const program = `import * as tsllvm from "${bundleUrl("index")}"; ${script}`;
  const all = ["set debuginfod enabled off", "set breakpoint pending on", ...commands].flatMap((each) => ["-ex", each]);
  const node = [process.execPath, "--input-type=module", "-e", program];
  return spawnSync("gdb", ["-batch", "-nx", ...all, "--args", ...node], { encoding: "utf8" }).stdout;
}

test("gdb stops on a line of an engine's code, and shows its locals and callers", () => {
  expect(underGdb(runningTally, ["break sample.tally:15", "run", "print steps", "backtrace 2"])).toMatch(
    /15\s+return steps;\n\$1 = 111\n#0 +collatz .*\n#1 .* in main \(\) at .*sample.tally:20/,
  );
});

test("gdb names the frames of a trap, across modules and with no debug info", () => {
  const inner = "define i32 @inner() nounwind { unreachable }";
  const outer = `declare i32 @inner()
    define i32 @outer() nounwind { %x = call i32 @inner()\n %y = add i32 %x, 1\n ret i32 %y }`;
  const script = `const engine = await tsllvm.ExecutionEngine.create(${moduleOf(inner)});
    await engine.add(${moduleOf(outer)});
    engine.function("outer")();`;
  expect(underGdb(script, ["run", "backtrace 2"])).toMatch(/#0 .* in inner \(\).*\n#1 .* in outer \(\)/);
});

test.each([
  ["TSLLVM_KEEP_CODE", ""],
  ["PERF_BUILDID_DIR", "tsllvm"],
])("with %s, the code stays in a file that has its names and lines", async (name, below) => {
  const folder = scratchFolder();
  expect(await runProgram(runningTally, { env: { [name]: folder } })).toEqual(printing("55\n111"));
  const [file, ...others] = readdirSync(join(folder, below)).map((each) => join(folder, below, each));
  const [address] = (await tool("llvm-nm", [file])).match(/\w+(?= T collatz)/);
  expect(await tool("llvm-addr2line", ["-f", "-e", file, `0x${address}`])).toMatch(/^collatz\n.*sample.tally:6/);
  expect(others).toEqual([]);
});

test.each([0, 3])("unreachable traps at level %d, and does not run on into the next function", async (optLevel) => {
  const mod = moduleOf("define i32 @lost() { unreachable }\ndefine i32 @next() { ret i32 77 }");
  const script = `console.log((await ExecutionEngine.create(${mod}, { optLevel: ${optLevel} })).function("lost")())`;
  expect(await runProgram(script)).toMatchObject({ stdout: "", end: expect.stringMatching(/^SIG(ILL|TRAP)$/) });
});

test("what cannot run rightly is a process warning, from create and from add", async () => {
  const mismatched = (name) =>
    moduleOf(
      `define internal fastcc void @fast() { ret void }\ndefine void @${name}() { call void @fast()\n ret void }`,
    );
  const script = `process.on("warning", ({ name, code, message }) => console.log(name, code, message.match(/first|second/)[0]));
    const engine = await ExecutionEngine.create(${mismatched("first")});
    await engine.add(giving(1));
    await engine.add(${mismatched("second")});`;
  expect(await runProgram(script, { flags: ["--no-warnings"] })).toEqual(
    printing("IRWarning convention-mismatch first\nIRWarning convention-mismatch second"),
  );
});
