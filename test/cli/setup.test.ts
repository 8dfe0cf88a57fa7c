import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { toolPath } from "../../toolchain/discover.js";
import { findOnPath } from "../../toolchain/install-command.js";
import { llvm, scratchFolder, writeScratch } from "../support/helpers.js";
import { bundlePath } from "../support/processes.js";

/** A user who is not root and has no LLVM. Each of `managers` notes how it was called, and then runs its script. */
function machineWith(managers) {
  const [bin, data] = [scratchFolder(), scratchFolder()];
  for (const name of ["ld", "mkdir", "ln"]) symlinkSync(findOnPath(name), join(bin, name));
  const log = join(data, "log");
  for (const [name, script] of Object.entries(managers))
    chmodSync(writeScratch(name, `#!/bin/sh\necho ${name} "$@" >>${log}\n${script}\n`, bin), 0o755);
  const preload = `const fs = require("node:fs"), { readdirSync } = fs;
    fs.readdirSync = (folder, ...rest) => (/^\\/(usr|opt|home\\/linuxbrew)\\b/.test(folder) ? [] : readdirSync(folder, ...rest));
    process.getuid = () => 12345;`;
  const env = { PATH: bin, XDG_DATA_HOME: data, TSLLVM_CACHE: "off" };
  const start = ["-r", writeScratch("preload.cjs", preload), bundlePath("cli")];
  return {
    folder: join(data, "tsllvm/llvm-22"),
    run: (args, input = "") => spawnSync(process.execPath, [...start, ...args], { env, input, encoding: "utf8" }),
    calls: () => (existsSync(log) ? readFileSync(log, "utf8") : ""),
  };
}

const tools = (await Promise.all(["opt", "llc", "clang"].map((name) => toolPath(llvm, name)))).join(" ");
const installInto = (folder) => `mkdir -p ${folder} && ln -s ${tools} ${folder}`;

test("without root it asks, installs into the user's folder, and finds LLVM there", () => {
  const { folder, run, calls } = machineWith({ "apt-get": "", micromamba: installInto('"$4/bin"') });
  expect(run(["doctor"]).stdout).toContain('run "npx tsllvm setup"');
  for (const answer of ["", "no\n"])
    expect(run(["setup"], answer)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/micromamba create.*clang-22[^]*\[y\/N\]/),
    });
  expect(calls()).toBe("");

  const done = expect.stringMatching(new RegExp(`in ${folder}/bin\nA test function compiles`));
  expect(run(["setup"], "y\n")).toMatchObject({ status: 0, stdout: done });
  expect(run(["setup"])).toMatchObject({ status: 0, stdout: done, stderr: "" });
  expect(calls()).toMatch(/^micromamba create [^\n]*\n$/);
});

test("pixi has a layout of its own", () => {
  const { folder, run } = machineWith({ pixi: installInto('"$PIXI_HOME/envs/llvm/bin"') });
  expect(run(["setup", "--yes"])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`${folder}/envs/llvm/bin`),
  });
});

test("with sudo it uses the system's packages, and a failure gives the command", () => {
  const { run, calls } = machineWith({ sudo: 'shift; [ "$1" = true ] || "$@"', dnf: "exit 3", conda: "" });
  const { status, stderr } = run(["setup", "--yes", "--llvm", "19"]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/status 3.*: sudo dnf install -y clang19 llvm19 lld19/)]);
  expect(calls()).not.toContain("conda");
});

test("where it cannot install, it says why", () => {
  const { run } = machineWith({ "apt-get": "" });
  expect(run(["setup", "--yes"]).stderr).toMatch(/needs root: sudo apt-get install.*micromamba/);
  expect(run(["setup", "--with", "brew"]).stderr).toContain("brew is not on PATH");
  for (const args of [
    ["--with", "yum"],
    ["--llvm", "14"],
  ])
    expect(run(["setup", ...args]).status).toBe(2);
});
