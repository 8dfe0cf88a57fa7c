// Takes a bare clone to where it can run. It is plain JavaScript because it installs the TypeScript runner.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";

function run(command, ...args) {
  const { status } = spawnSync(command, args, { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

const installed = "node_modules/.package-lock.json";
if (!existsSync(installed) || statSync(installed).mtimeMs < statSync("package-lock.json").mtimeMs) {
  console.log("Installing npm packages.");
  run("npm", "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund");
}
run(process.execPath, "--import", "tsx", "scripts/install-tools.ts", ...process.argv.slice(2));
