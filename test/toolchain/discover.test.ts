import { chmodSync } from "node:fs";
import { delimiter } from "node:path";
import { expect, test } from "vitest";
import { findLlvm } from "../../toolchain/discover.js";
import { llvm, rejectionOf, scratchFolder, setEnvironment, writeScratch } from "../support/helpers.js";

/** A folder of tools that print a version and nothing else. */
function standIns(versions) {
  const folder = scratchFolder();
  for (const [name, version] of Object.entries(versions)) {
    chmodSync(writeScratch(name, `#!/bin/sh\necho "LLVM version ${version}"\n`, folder), 0o755);
  }
  return folder;
}

test("the newest complete set wins over bare names, and newer than we know is tried", async () => {
  const folder = standIns({
    opt: "14.0.6",
    llc: "14.0.6",
    "opt-98": "98.1.0",
    "llc-98": "98.1.0",
    "clang-98": "98.1.0",
    "clang-99": "99.0.0",
  });
  setEnvironment({ PATH: folder + delimiter + process.env.PATH, TSLLVM_LLVM: "" });
  expect(await findLlvm()).toMatchObject({ folder, suffix: "-98", major: 98 });
  setEnvironment({ TSLLVM_LLVM: String(llvm.major) });
  expect((await findLlvm()).version).toBe(llvm.version);
});

test("with none usable, the error lists what is there and how to mend it", async () => {
  setEnvironment({
    TSLLVM_LLVM: standIns({
      opt: "14.0.6",
      llc: "14.0.6",
      "opt-19": "19.1.0",
      "llc-19": "18.1.0",
      "clang-19": "19.1.0",
    }),
  });
  const { code, message } = await rejectionOf(findLlvm());
  expect(code).toBe("llvm-not-found");
  expect(message).toContain("opt 14.0.6, llc 14.0.6 (older than 15; no working clang)");
  expect(message).toContain("its tools are of different versions");
  expect(message).toMatch(/install.*llvm/i);
});
