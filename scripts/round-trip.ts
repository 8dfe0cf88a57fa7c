// Checks each .ll file under the given folders: that parsing and printing leaves it the same module as LLVM sees it, that
// its text for each version of LLVM parses, and that its builder source gives the same text and passes strict tsc.
import { readFileSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { IRError, parseModule, toBuilderSource, type Module } from "tsllvm";
import { newestLlvm, oldestLlvm } from "../src/ir/versions/table.js";
import { findLlvm } from "../toolchain/discover.js";
import { runBuilderSource } from "./builder-source.js";
import { roundTripFault } from "./canonical.js";
import { errorsInSources } from "./type-errors.js";

const files = process.argv.slice(2).flatMap((folder) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ll"))
    .map((name) => join(folder, name)),
);
if (files.length === 0) {
  console.error("usage: npm run round-trip -- FOLDER...   (no .ll files were found)");
  process.exit(2);
}

function checkSameText(what: string, expected: string, actual: string): void {
  if (actual === expected) return;
  const [wanted, got] = [expected.split("\n"), actual.split("\n")];
  const line = [...wanted, undefined].findIndex((text, index) => text !== got[index]);
  throw new Error(`${what} differs at line ${line + 1}:\n  expected ${wanted[line]}\n  actual   ${got[line]}`);
}

function checkEachVersion(module: Module): void {
  for (let llvm = oldestLlvm; llvm <= newestLlvm; llvm++) {
    try {
      parseModule(module.toString({ llvm }), { fileName: `its text for LLVM ${llvm}` }).verify();
    } catch (error) {
      if (!(error instanceof IRError && error.code === "unsupported-by-llvm")) throw error;
    }
  }
}

const sources: Record<string, string> = {};

async function check(file: string, index: number): Promise<void> {
  const bytes = readFileSync(file);
  const fault = await roundTripFault(bytes, file).catch((error: Error) => `LLVM itself refuses it: ${error.message}`);
  if (fault !== undefined) throw new Error(fault);
  const module = parseModule(bytes, { fileName: file });
  checkEachVersion(module);
  const source = (sources[`${index}-${basename(file)}`] = toBuilderSource(module));
  checkSameText("what the builder source builds", String(module), String(runBuilderSource(source)));
}

let failed = 0;
for (const [index, file] of files.sort().entries()) {
  await check(file, index).catch((error: Error) => {
    failed++;
    console.log(`FAIL ${file}: ${error.message.slice(0, 1500)}`);
  });
}
const errors = errorsInSources(sources, fileURLToPath(new URL("../src/ir/index.ts", import.meta.url)));
for (const error of errors.slice(0, 50)) console.log(`FAIL ${error.slice(0, 500)}`);
const totals = `${files.length - failed} passed, ${failed} failed, ${errors.length} type errors`;
console.log(`round trip on LLVM ${(await findLlvm()).version}: ${totals}`);
process.exitCode = failed + errors.length > 0 ? 1 : 0;
