// Checks that parsing and printing leaves each .ll file under the given folders the same module, as LLVM sees it.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { findLlvm } from "../toolchain/discover.js";
import { roundTripFault } from "./canonical.js";

const files = process.argv.slice(2).flatMap((folder) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ll"))
    .map((name) => join(folder, name)),
);
if (files.length === 0) {
  console.error("usage: npm run round-trip -- FOLDER...   (no .ll files were found)");
  process.exit(2);
}

let failed = 0;
for (const file of files.sort()) {
  const fault = await roundTripFault(readFileSync(file), file).catch(
    (error: Error) => `LLVM itself refuses it: ${error.message}`,
  );
  if (fault === undefined) continue;
  failed++;
  console.log(`FAIL ${file}: ${fault.slice(0, 1500)}`);
}
console.log(`round trip on LLVM ${(await findLlvm()).version}: ${files.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
