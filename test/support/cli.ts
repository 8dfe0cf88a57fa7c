import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root } from "./helpers.js";

/** Runs the tsllvm command in `folder`. */
export function cli(folder, args, env = {}) {
  const loader = createRequire(import.meta.url).resolve("tsx");
  const command = ["--import", loader, join(root, "src/cli/main.ts"), ...args];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, {
    cwd: folder,
    encoding: "utf8",
    env: { ...process.env, ...env },
  });
  return { status, stdout: stdout.trim(), stderr: stderr.trim() };
}
