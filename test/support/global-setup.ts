import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { compileSource } from "./compiled-source.js";

/** Gives the run a cache of its own, so that it neither reads nor fills the user's, and a built package for new processes. */
export default async function setUp() {
  // No test uses the network, and reading these triples the time that each new Node takes to start.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const cache = mkdtempSync(join(tmpdir(), "tsllvm-test-cache-"));
  // From here the bundles find their dependencies.
  mkdirSync(".cache", { recursive: true });
  const built = mkdtempSync(resolve(".cache/bundles-"));
  copyFileSync("package.json", join(built, "package.json"));
  execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", join(built, "dist")]);
  await compileSource(join(built, "dist"));
  Object.assign(process.env, { TSLLVM_CACHE: cache, TEST_BUNDLES: join(built, "dist") });
  return () => [cache, built].forEach((folder) => rmSync(folder, { recursive: true, force: true }));
}
