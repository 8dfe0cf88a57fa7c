import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** Gives the run a cache of its own, so that it neither reads nor fills the user's, and a built package for new processes. */
export default function setUp() {
  const cache = mkdtempSync(join(tmpdir(), "tsllvm-test-cache-"));
  // From here the bundles find their dependencies.
  mkdirSync(".cache", { recursive: true });
  const built = mkdtempSync(resolve(".cache/bundles-"));
  copyFileSync("package.json", join(built, "package.json"));
  execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", join(built, "dist")]);
  Object.assign(process.env, { TSLLVM_CACHE: cache, TEST_BUNDLES: join(built, "dist") });
  return () => [cache, built].forEach((folder) => rmSync(folder, { recursive: true, force: true }));
}
