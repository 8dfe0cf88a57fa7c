import { execFileSync, spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root, scratchFolder, withBundles } from "./helpers.js";

export const fixture = (name) => join(root, "test/fixtures", name);

/** Runs a module in `folder`, in a process that can find tsllvm, and gives what it prints. */
export function runModule(folder, file, env = {}) {
  const loader = createRequire(import.meta.url).resolve("tsx");
  return spawnSync(process.execPath, ["--import", loader, file], {
    cwd: folder,
    env: { ...withBundles(), ...env },
    encoding: "utf8",
  });
}

export function outputOf(source, compiler = "gcc", flags = []) {
  const program = join(scratchFolder(), "program");
  execFileSync(compiler, ["-w", "-o", program, "-x", compiler === "gcc" ? "c" : "c++", "-", ...flags], {
    input: source,
  });
  return execFileSync(program, { encoding: "utf8" });
}
