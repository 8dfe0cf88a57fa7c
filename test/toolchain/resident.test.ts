import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ExecutionEngine, Module, i32, jit, optimize, parseModule } from "tsllvm";
import { beforeEach, expect, test, vi } from "vitest";
import { buildDensity } from "../../examples/dnorm.js";
import { buildSharedLibrary } from "../../src/codegen/pipeline.js";
import { startCompilation } from "../../src/codegen/prepare.js";
import { findTool } from "../../toolchain/discover.js";
import { llvm, rejectionOf, scratchFolder, setEnvironment, tool, writeScratch } from "../support/helpers.js";
import { bundleUrl, descendantsOf, isRunning } from "../support/processes.js";
import { printing, runProgram, startProgram } from "../support/programs.js";

beforeEach(() => setEnvironment({ TSLLVM_BACKEND: "resident" }));

const residentsOf = (pid) => descendantsOf(pid).filter(({ command }) => command.startsWith("tsllvm-llvm"));
const fresh = () => Math.floor(Math.random() * 2 ** 30);

async function built(n, options?) {
  const mod = new Module();
  mod.define("f", i32, [], (b) => b.ret(n));
  return (await ExecutionEngine.create(mod, options)).function("f")();
}

/** The assembler repeats this for minutes, in little memory. */
const endless = `module asm ".rept 50000"
  module asm ".rept 50000"
  module asm ".set x, 1"
  module asm ".endr"
  module asm ".endr"`;

const ticksOf = (pid) => Number(readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ")[11]);

/** The process below `parent` that is in the middle of a job. */
const busyResident = (parent) =>
  vi.waitFor(async () => {
    const before = residentsOf(parent).map(({ pid }) => [pid, ticksOf(pid)]);
    await new Promise((done) => setTimeout(done, 100));
    const [[pid]] = before.filter(([each, ticks]) => ticks > 40 && ticksOf(each) > ticks + 1);
    return pid;
  }, 30_000);

test("builds in a row, and at once, each get their own code, and start no tool", async () => {
  await built(fresh());
  const before = residentsOf(process.pid).map(({ pid }) => pid);
  for (const n of [fresh(), fresh()]) expect(await built(n)).toBe(n);
  expect(before).toEqual(expect.arrayContaining(residentsOf(process.pid).map(({ pid }) => pid)));
  expect(before).not.toEqual([]);
  const numbers = Array.from({ length: 20 }, fresh);
  expect(await Promise.all(numbers.map((n, index) => built(n, { optLevel: index % 4 })))).toEqual(numbers);
});

test("it gives the instructions that the tools give, whichever level came before", async () => {
  const source = `int memcmp(const void *, const void *, unsigned long);
    int same(char *a, char *b) { return memcmp(a, b, 16) == 0; }
    double sum(double *xs, int n) { double total = 0; for (int i = 0; i < n; i++) total += xs[i] * xs[i] / 3; return total; }
    void pair(double *restrict a, double *b) { a[0] = b[0] * 2; a[1] = b[1] * 3; }`;
  const flags = ["-xc", "-fPIC", "-O1", "-Xclang", "-disable-llvm-passes", "-S", "-emit-llvm", "-o", "-", "-"];
  const mod = parseModule(await tool("clang", flags, source)).link(buildDensity().mod);
  async function opcodes(backEnd, level) {
    setEnvironment({ TSLLVM_BACKEND: backEnd });
    const library = await buildSharedLibrary(await startCompilation(mod.clone(), { cpu: "native" }), level, [], []);
    const args = ["--disassemble-symbols=same,sum,pair,dnorm,v_dnorm", writeScratch("code.so", library)];
    const listing = await tool("llvm-objdump", ["--no-show-raw-insn", ...args]);
    return listing.match(/(?<=^ +\w+:\s+)(?!nop|int3)[a-z]\w+/gm).sort();
  }
  for (const level of [3, 2, 1]) expect(await opcodes("resident", level)).toEqual(await opcodes("tools", level));
});

test("what LLVM refuses is an error in its words, and the next build works", async () => {
  const refusals = [
    ['module asm "no_such_instruction"', /no_such_instruction/],
    [
      "define void @f() { call void @llvm.wasm.rethrow()\n ret void }\ndeclare void @llvm.wasm.rethrow()",
      /Cannot select/,
    ],
  ];
  for (const [text, words] of refusals) {
    const error = await rejectionOf(ExecutionEngine.create(parseModule(text)));
    expect(error).toMatchObject({ code: "tool-failed", message: expect.stringMatching(words) });
    const n = fresh();
    expect(await built(n)).toBe(n);
  }
  await expect(optimize(new Module(), { passes: "no-such-pass" })).rejects.toThrow("no-such-pass");
});

test("a crash in the middle of a job is an error, while the event loop and other builds go on", async () => {
  const failure = rejectionOf(ExecutionEngine.create(parseModule(endless)));
  const pid = await busyResident(process.pid);
  const n = fresh();
  expect(await built(n)).toBe(n);
  process.kill(pid, "SIGKILL");
  expect(await failure).toMatchObject({
    code: "tool-failed",
    message: expect.stringMatching(/^LLVM crashed with SIG/),
  });
});

test("one that dies while idle is replaced, even before Node has heard of it", async () => {
  await built(fresh());
  for (const { pid } of residentsOf(process.pid)) process.kill(pid, "SIGKILL");
  const n = fresh();
  expect(await built(n)).toBe(n);
  expect(jit(new Function(`return ${n} + 1`))()).toBe(n + 1);
});

test("a timeout or a signal ends the job and its process", async () => {
  const late = await rejectionOf(ExecutionEngine.create(parseModule(endless), { timeout: 300 }));
  expect(late).toMatchObject({ code: "timeout", message: "LLVM did not finish within 300 ms" });
  const stop = new AbortController();
  // More than there are processes, so that some are still waiting for one.
  const builds = Array.from({ length: 10 }, () =>
    ExecutionEngine.create(parseModule(endless), { signal: stop.signal }),
  );
  const pid = await busyResident(process.pid);
  stop.abort("enough");
  expect(await Promise.all(builds.map(rejectionOf))).toEqual(builds.map(() => "enough"));
  expect(isRunning(pid)).toBe(false);
});

const idleAfter = (build) => `${build}; process.stdin.resume()`;

test.each([
  ["idle", "SIGINT", idleAfter(`await built(${fresh()})`)],
  ["idle after jit", "SIGKILL", idleAfter(`tsllvm.jit((x) => x + ${fresh()})(1)`)],
  ["busy", "SIGKILL", `await ExecutionEngine.create(tsllvm.parseModule(${JSON.stringify(endless)}))`],
])("when %s, it does not outlive Node's %s", async (state, signal, script) => {
  const { pid, ended } = startProgram(script);
  const resident = await (state === "busy" ? busyResident(pid) : vi.waitFor(() => residentsOf(pid)[0].pid, 30_000));
  process.kill(pid, signal);
  expect((await ended).end).toBe(signal);
  await vi.waitFor(() => expect(isRunning(resident)).toBe(false), 10_000);
});

test("worker threads leave no process behind, not even a dead one", async () => {
  const inWorker = (n) => `import("${bundleUrl("index")}").then((m) => m.compileFunction(() => ${n}, { params: [] }))`;
  const script = `const { Worker } = await import("node:worker_threads"), { once } = await import("node:events");
    await once(new Worker(${JSON.stringify(inWorker(fresh()))}, { eval: true }), "exit");
    const { stdout } = (await import("node:child_process")).spawnSync("sh", ["-c", "cat /proc/[0-9]*/stat"]);
    console.log(String(stdout).match(new RegExp("[(](?!sh|cat).*[)] . " + process.pid + " ", "g")));`;
  expect(await runProgram(script)).toEqual(printing("null"));
});

test("the tools serve where there is no libLLVM, unless the setting insists", async () => {
  const bin = scratchFolder();
  for (const name of ["llc", "clang"]) symlinkSync(findTool(llvm, name), join(bin, name));
  execFileSync("chmod", ["+x", writeScratch("opt", `#!/bin/sh\nexec ${findTool(llvm, "opt")} "$@"`, bin)]);
  setEnvironment({ TSLLVM_LLVM: bin });
  await expect(built(1)).rejects.toThrow("do not use libLLVM");
  setEnvironment({ TSLLVM_BACKEND: "" });
  expect(await built(1)).toBe(1);
  setEnvironment({ TSLLVM_BACKEND: "quick" });
  await expect(built(1)).rejects.toThrow("TSLLVM_BACKEND must be resident or tools");
});

test("and where its process cannot start", async () => {
  const node = join(scratchFolder(), "node");
  copyFileSync("/bin/false", node);
  const script = `process.execPath = ${JSON.stringify(node)}; console.log(await built(${fresh()}) >= 0)`;
  expect(await runProgram(script, { env: { TSLLVM_BACKEND: "" } })).toEqual(printing("true"));
});

test("a cached run loads only the packages that it needs", () => {
  const script = `import { register } from "node:module"; import { createRequire } from "node:module";
    register('data:text/javascript,export const resolve = (name, c, next) => (/^@viz/.test(name) && process._rawDebug(name), next(name, c))');
    const { ExecutionEngine, Module } = await import("${bundleUrl("index")}");
    const required = () => Object.keys(createRequire(import.meta.url).cache).join().match(/koffi|acorn|signal-exit/g) ?? [];
    console.log(required().length);
    await ExecutionEngine.create(new Module("lazy"));
    console.log([...new Set(required())].join());`;
  const run = () =>
    execFileSync("sh", ["-c", '"$0" --input-type=module -e "$1" 2>&1', process.execPath, script], { encoding: "utf8" });
  setEnvironment({ TSLLVM_BACKEND: "tools" });
  expect(run()).toContain("signal-exit");
  expect(run()).toBe("0\nkoffi\n");
});
