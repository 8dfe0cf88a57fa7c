import { spawnSync } from "node:child_process";
import { bundlePath } from "./processes.js";

/** Runs the tsllvm command in `folder`. */
export function cli(folder, args, env = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [bundlePath("cli"), ...args], {
    cwd: folder,
    encoding: "utf8",
    env: { ...process.env, ...env },
  });
  return { status, stdout: stdout.trim(), stderr: stderr.trim() };
}
