import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { ExecutionEngine, Module, i32 } from "tsllvm";
import { expect, test, vi } from "vitest";
import { runLlvm } from "../../toolchain/discover.js";
import { elfLength, isWholeBitcode } from "../../toolchain/file-ends.js";
import { runFilters } from "../../toolchain/filters.js";
import { llvm, setEnvironment } from "../support/helpers.js";
import { bundleUrl, descendantsOf, isRunning } from "../support/processes.js";

const shell = (script) => ({ path: "/bin/sh", args: ["-c", script] });
const text = ({ stdout }) => Buffer.from(stdout).toString().trim();

test("the next build uses tools that were started ahead, unless they have died or changed", async () => {
  const commands = [shell("cat >/dev/null; echo $$ # standby")];
  const run = async (stamp = "a") => Number(text(await runFilters(commands, stamp, {})));
  const waiting = () =>
    vi.waitFor(() => {
      const [found] = descendantsOf(process.pid).filter(({ command }) => command.includes("# standby"));
      return found.pid;
    });
  await run();
  const first = await waiting();
  expect(await run()).toBe(first);
  const second = await waiting();
  process.kill(-second, "SIGKILL");
  await vi.waitFor(() => expect(() => process.kill(second, 0)).toThrow());
  expect(await run()).not.toBe(second);
  const justKilled = await waiting();
  process.kill(-justKilled, "SIGKILL");
  expect(await run()).not.toBe(justKilled);
  const third = await waiting();
  expect(await run("b")).not.toBe(third);
});

test("a tool that fails after writing all of its output still fails the build", async () => {
  const { stdout: bitcode } = await runLlvm(llvm, "opt", ["-o", "-"], { input: "" });
  const run = runFilters([shell("cat; sleep 0.2; echo late >&2; exit 1"), shell("cat; exit 2")], "", {
    input: bitcode,
  });
  await expect(run).rejects.toThrow("late");
});

test("bitcode and objects are seen to be whole only at their ends", async () => {
  const input = "define void @f() { ret void }";
  const bitcode = Buffer.from((await runLlvm(llvm, "opt", ["-o", "-"], { input })).stdout);
  const object = Buffer.from((await runLlvm(llvm, "llc", ["-filetype=obj", "-o", "-"], { input })).stdout);
  const wholeAt = (bytes, isWhole) => [...bytes.keys(), bytes.length].filter((n) => isWhole(bytes.subarray(0, n)));
  expect(wholeAt(bitcode, isWholeBitcode)).toEqual([bitcode.length]);
  expect(wholeAt(object, (part) => elfLength(part) === part.length)).toEqual([object.length]);
});

test("builds in a row each get their own code", async () => {
  setEnvironment({ TSLLVM_CACHE: "off" });
  for (const n of [1, 2, 3]) {
    const mod = new Module();
    const fn = mod.define("f", i32, [], (b) => b.ret(i32.const(n)));
    expect((await ExecutionEngine.create(mod)).function(fn)()).toBe(n);
    await new Promise((done) => setTimeout(done, 20));
  }
});

const builds = {
  compileFunction: "await compileFunction((x) => x + 1, { params: ['f64'] })",
  jit: "jit((x) => x + 1)(1)",
};

test.each(Object.keys(builds).flatMap((way) => ["ends", "SIGINT", "SIGKILL"].map((end) => [way, end])))(
  "tools that stand by after %s do not keep Node alive or outlive it: %s",
  async (way, end) => {
    const script = `import { ${way} } from "${bundleUrl("index")}"; ${builds[way]}; process.stdin.resume();`;
    const node = spawn(process.execPath, ["--input-type=module", "-e", script], {
      env: { ...process.env, TSLLVM_CACHE: "off" },
    });
    const standing = await vi.waitFor(async () => {
      const before = descendantsOf(node.pid);
      await new Promise((done) => setTimeout(done, 500));
      expect(before.map(({ command }) => command).join()).toMatch(/opt.*llc/);
      expect(descendantsOf(node.pid)).toEqual(before);
      return before;
    }, 30_000);
    if (end === "ends") node.stdin.end();
    else node.kill(end);
    expect(await once(node, "exit")).toEqual(end === "ends" ? [0, null] : [null, end]);
    await vi.waitFor(() => expect(standing.filter(({ pid }) => isRunning(pid))).toEqual([]), 5000);
  },
);

test("a cached run loads only the packages that it needs", () => {
  const script = `import { register } from "node:module"; import { createRequire } from "node:module";
    register('data:text/javascript,export const resolve = (name, c, next) => (/^(execa|tmp-p|@viz)/.test(name) && process._rawDebug(name), next(name, c))');
    const { ExecutionEngine, Module } = await import("${bundleUrl("index")}");
    const required = () => Object.keys(createRequire(import.meta.url).cache).join().match(/koffi|acorn|signal-exit/g) ?? [];
    console.log(required().length);
    await ExecutionEngine.create(new Module("lazy"));
    console.log([...new Set(required())].join());`;
  const run = () =>
    execFileSync("sh", ["-c", '"$0" --input-type=module -e "$1" 2>&1', process.execPath, script], { encoding: "utf8" });
  expect(run()).toContain("execa");
  expect(run()).toBe("0\nkoffi\n");
});
