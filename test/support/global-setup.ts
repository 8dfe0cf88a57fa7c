import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** Gives the run a cache of its own, so that it neither reads nor fills the user's, and bundles for new processes. */
export default function setUp() {
  const cache = mkdtempSync(join(tmpdir(), "tsllvm-test-cache-"));
  // From here the bundles find their dependencies.
  mkdirSync(".cache", { recursive: true });
  const bundles = mkdtempSync(resolve(".cache/bundles-"));
  execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", bundles]);
  Object.assign(process.env, { TSLLVM_CACHE: cache, TEST_BUNDLES: bundles });
  return () => [cache, bundles].forEach((folder) => rmSync(folder, { recursive: true, force: true }));
}
