// Small programs that use the bundles in a process of their own, so that a test can starve it, kill it or count what it holds.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { bundleUrl } from "./processes.js";

const prelude = () => `import * as tsllvm from "${bundleUrl("index")}";
  const { ExecutionEngine, Module, c, emit, i32 } = tsllvm;
  const giving = (n) => { const mod = new Module(); mod.define("f", i32, [], (b) => b.ret(n)); return mod; };
  const built = async (n, options) => (await ExecutionEngine.create(giving(n), options)).function("f")();\n`;

/** Starts `script` in a process group of its own. `setUp` is shell text that may mount things, which only that process sees. */
export function startProgram(script, { env = {}, cwd = undefined, flags = [], setUp = "" } = {}) {
  const node = [process.execPath, ...flags, "--input-type=module", "-e", prelude() + script];
  const [command, ...args] = setUp ? ["unshare", "-Urm", "sh", "-ec", `${setUp}; exec "$@"`, "sh", ...node] : node;
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, detached: true });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  const ended = once(child, "close").then(([status, signal]) => ({
    ...output,
    stdout: output.stdout.trim(),
    end: signal ?? status,
  }));
  return { pid: child.pid, ended };
}

export const runProgram = (script, options?) => startProgram(script, options).ended;
export const printing = (stdout) => ({ stdout, stderr: "", end: 0 });

export function skipUnlessCanMount(skip) {
  const { status } = spawnSync("unshare", ["-Urm", "mount", "-t", "tmpfs", "tmpfs", "/mnt"]);
  skip(status !== 0, "unshare may not mount a folder here");
}
