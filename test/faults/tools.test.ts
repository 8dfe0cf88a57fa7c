import { existsSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { findTool } from "../../toolchain/discover.js";
import { llvm, scratchFolder } from "../support/helpers.js";
import { bundleUrl, isRunning } from "../support/processes.js";
import { startProgram } from "../support/programs.js";

const faults = {
  crashes: "cat >/dev/null; kill -SEGV $$",
  // A shell's background jobs ignore SIGINT, which a tool would not.
  hangs: `cat >/dev/null; env --default-signal=INT sh -c 'echo $$ >"$0.new"; mv "$0.new" "$0"; exec sleep 600' "$PID_FILE" & wait`,
};

/** The real LLVM, but that `broken` answers questions about itself and then does `fault`. */
function brokenLlvm(broken, fault) {
  const [bin, temporary] = [scratchFolder(), scratchFolder()];
  for (const tool of ["opt", "llc", "clang", "ld.lld"]) {
    if (tool !== broken) symlinkSync(findTool(llvm, tool), join(bin, tool));
  }
  const script = `#!/bin/sh\ncase "$*" in *-passes=*|*-filetype=obj*|*--threads=*|*"-o output"*) ${fault};; esac\nexec "$REAL" "$@"`;
  writeFileSync(join(bin, broken), script, { mode: 0o755 });
  const pidFile = join(scratchFolder(), "pid");
  return {
    env: {
      TSLLVM_BACKEND: "tools",
      TSLLVM_LLVM: bin,
      TMPDIR: temporary,
      PID_FILE: pidFile,
      REAL: findTool(llvm, broken),
    },
    untilHung: () => vi.waitFor(() => expect(existsSync(pidFile)).toBe(true), 60_000),
    expectNothingLeft: () =>
      vi.waitFor(() => {
        const stillHangs = existsSync(pidFile) && isRunning(Number(readFileSync(pidFile, "utf8")));
        expect([stillHangs, readdirSync(temporary)]).toEqual([false, []]);
      }, 10_000),
  };
}

const ways = {
  engine: "await built(1, options)",
  emit: "await emit(giving(1), { format: 'shared', ...options })",
  jit: "tsllvm.jit((x) => x, options)(1)",
  checkEquivalent: `await (await import("${bundleUrl("testing")}")).checkEquivalent(giving(1).getFunction("f"), () => 1, options)`,
};
const attempt = (way, options = "{}") =>
  `const options = ${options}; try { ${ways[way]} } catch (error) { console.log(error.code ?? error, error.message) }`;

test.each([
  ["opt", "engine"],
  ["llc", "jit"],
  ["llc", "checkEquivalent"],
  ["ld.lld", "engine"],
  ["clang", "emit"],
])("%s crashes under %s", async (tool, way) => {
  const { env, expectNothingLeft } = brokenLlvm(tool, faults.crashes);
  const { stdout, end } = await startProgram(attempt(way), { env }).ended;
  expect([stdout, end]).toEqual([
    expect.stringMatching(`^tool-failed ${tool} (crashed with SIGSEGV|failed:\nSegmentation)`),
    0,
  ]);
  await expectNothingLeft();
});

test.each([
  ["opt", "engine"],
  ["clang", "emit"],
  ["ld.lld", "jit"],
])("%s hangs under %s, until its time is up", async (tool, way) => {
  const { env, untilHung, expectNothingLeft } = brokenLlvm(tool, faults.hangs);
  const { stdout } = await startProgram(attempt(way, "{ timeout: 3000 }"), { env }).ended;
  expect(stdout).toBe(`timeout ${tool} did not finish within 3000 ms`);
  await untilHung();
  await expectNothingLeft();
});

test.each([
  ["llc", "engine"],
  ["clang", "emit"],
  ["opt", "checkEquivalent"],
])("%s hangs under %s, until the build is aborted", async (tool, way) => {
  const { env, untilHung, expectNothingLeft } = brokenLlvm(tool, faults.hangs);
  const script = `const stop = new AbortController(); process.once("SIGUSR2", () => stop.abort("enough"));`;
  const { pid, ended } = startProgram(script + attempt(way, "{ signal: stop.signal }"), { env });
  await untilHung();
  process.kill(pid, "SIGUSR2");
  expect(await ended).toMatchObject({ stdout: "enough undefined", end: 0 });
  await expectNothingLeft();
});

const inWorker = (way) => `const { Worker } = await import("node:worker_threads");
  new Worker(process.execArgv.at(-1).replace(/const . Worker[^]*/, ${JSON.stringify(attempt(way))}), { eval: true });`;

test.each([
  ["llc", "engine", attempt("engine")],
  ["clang", "emit", attempt("emit")],
  ["opt", "jit", attempt("jit")],
  ["opt", "checkEquivalent", attempt("checkEquivalent")],
  ["clang", "emit in a worker", inWorker("emit")],
])("%s hangs under %s, until Ctrl-C", async (tool, _, script) => {
  const { env, untilHung, expectNothingLeft } = brokenLlvm(tool, faults.hangs);
  const { pid, ended } = startProgram(script, { env });
  await untilHung();
  process.kill(-pid, "SIGINT");
  expect((await ended).end).toBe("SIGINT");
  await expectNothingLeft();
});

test("a tool that goes missing between builds is named, with how to get it", async () => {
  const { env, expectNothingLeft } = brokenLlvm("opt", "true");
  const script = `await built(1); (await import("node:fs")).rmSync(process.env.TSLLVM_LLVM + "/clang");`;
  const { stdout } = await startProgram(script + attempt("emit"), { env }).ended;
  expect(stdout).toMatch(/^llvm-not-found [^]*no working clang[^]*install/);
  await expectNothingLeft();
});
