import { spawn } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { ExecutionEngine } from "tsllvm";
import { expect, test, vi } from "vitest";
import { buildDensity } from "../../examples/dnorm.js";
import { runTool } from "../../toolchain/process.js";
import { rejectionOf, root, scratchFolder, setEnvironment, tool } from "../support/helpers.js";
import { isRunning } from "../support/processes.js";

/** The arguments of a shell that hangs with a child of its own, whose id it writes down. */
function hanging() {
  const file = join(scratchFolder(), "pid");
  return {
    args: ["-c", 'sleep 60 & echo $! > "$0.new"; mv "$0.new" "$0"; wait', file],
    pid: () => vi.waitFor(() => Number(readFileSync(file, "utf8")), 20_000),
  };
}

test("a failure shows the tool's message and the line of IR", async () => {
  const error = await rejectionOf(tool("opt", ["-S"], "\n@g = global i32 bogus\n"));
  expect(error.code).toBe("tool-failed");
  expect(error.message).toMatch(/error: expected value token\n@g = global i32 bogus/);
});

test("a crash and a missing tool are told apart", async () => {
  await expect(runTool("sh", ["-c", "kill -SEGV $$"])).rejects.toThrow("sh crashed with SIGSEGV");
  expect((await rejectionOf(runTool("/no/such/tool", []))).code).toBe("tool-missing");
});

test("a time-out ends the tool and its children", async () => {
  const { args, pid } = hanging();
  expect((await rejectionOf(runTool("sh", args, { timeout: 1000 }))).code).toBe("timeout");
  const child = await pid();
  await vi.waitFor(() => expect(isRunning(child)).toBe(false));
});

test("so does an abort, with its reason", async () => {
  const { args, pid } = hanging();
  const controller = new AbortController();
  const run = rejectionOf(runTool("sh", args, { signal: controller.signal }));
  const child = await pid();
  expect(isRunning(child)).toBe(true);
  controller.abort("enough");
  expect(await run).toBe("enough");
  await vi.waitFor(() => expect(isRunning(child)).toBe(false));
});

test("and so does Ctrl-C, which also removes the temporary folder", async () => {
  const { args, pid } = hanging();
  const temporary = scratchFolder();
  const script = `import { withTempFolder } from "./toolchain/cleanup.ts"; import { runTool } from "./toolchain/process.ts";
    await withTempFolder(() => runTool("sh", ${JSON.stringify(args)}));`;
  const node = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script], {
    cwd: root,
    env: { ...process.env, TMPDIR: temporary, TSX_DISABLE_CACHE: "1" },
  });
  const child = await pid();
  const ours = () => readdirSync(temporary).filter((name) => name.startsWith("tsllvm"));
  expect(ours()).toHaveLength(1);
  node.kill("SIGINT");
  await vi.waitFor(() => expect([node.signalCode, isRunning(child), ours()]).toEqual(["SIGINT", false, []]), 10_000);
});

test("no build leaves a temporary file, however it ends", async () => {
  const temporary = scratchFolder();
  setEnvironment({ TMPDIR: temporary, TSLLVM_CACHE: "off" });
  const { mod } = buildDensity();
  await ExecutionEngine.create(mod);
  await expect(ExecutionEngine.create(mod, { libraries: ["absent"] })).rejects.toThrow("absent");
  await expect(ExecutionEngine.create(mod, { timeout: 1 })).rejects.toThrow("did not finish");
  await expect(ExecutionEngine.create(mod, { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
  expect(readdirSync(temporary)).toEqual([]);
});
