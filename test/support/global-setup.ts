import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Gives the run a cache of its own, so that it neither reads nor fills the user's. */
export default function setUp() {
  const folder = mkdtempSync(join(tmpdir(), "tsllvm-test-cache-"));
  process.env.TSLLVM_CACHE = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
