import { readFile, stat } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { lacksTool } from "../../toolchain/clang-alone.js";
import { findLlvm, runLlvm } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import type { RunLimits } from "../../toolchain/process.js";
import { checkOptions, fail } from "../ir/errors.js";
import { limits } from "../ir/limits.js";
import type { Module } from "../ir/module.js";
import { parseModule } from "../ir/parse/module.js";
import { isBitcode } from "../ir/parse/source.js";

/**
 * Reads a module from a file of IR. The file may be text (`.ll`), or bitcode (`.bc`), which needs LLVM to read.
 * {@link parseModule} reads text that you already hold.
 *
 * @example
 * ```ts
 * import { writeFileSync } from "node:fs";
 * import { readModule } from "tsllvm";
 *
 * writeFileSync("answer.ll", "define i32 @answer() { ret i32 42 }");
 * const mod = await readModule("answer.ll");
 * mod.functions.map(({ name }) => name); // => ["answer"]
 * ```
 */
export async function readModule(path: string | URL, options: RunLimits = {}): Promise<Module> {
  checkOptions("readModule", options, ["signal", "timeout"]);
  const fileName = path instanceof URL ? fileURLToPath(path) : path;
  const status = await stat(fileName);
  if (status.isDirectory()) fail("invalid-argument", `${fileName} is a folder, not a file of IR`);
  if (status.size > limits.sourceSize) fail("limit-exceeded", `${fileName} is over ${limits.sourceSize / 2 ** 20} MiB`);
  const bytes = await readFile(fileName);
  if (!isBitcode(bytes)) return parseModule(bytes, { fileName });
  const llvm = await findLlvm(options);
  // clang would put its own target in place of the module's.
  if (llvm.isClangAlone) throw lacksTool(`reading the bitcode in ${fileName}`, "opt");
  try {
    const { stdout } = await runLlvm(llvm, "opt", ["-S", "-disable-verify"], {
      ...options,
      input: bytes,
    });
    return Object.assign(parseModule(stdout, { fileName }), { name: fileName });
  } catch (error) {
    if (!(error instanceof ToolchainError) || error.code !== "tool-failed") throw error;
    throw new ToolchainError(error.code, `cannot read the bitcode in ${fileName}: ${error.message}`, error.stderr);
  }
}
