// What clang does for an import after it has returned. It runs on a worker thread, while the call that needs it waits.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { withTempFolder } from "../../../toolchain/cleanup.js";
import { runLlvm } from "../../../toolchain/discover.js";
import type { RunLimits } from "../../../toolchain/process.js";
import { codeArguments, irArguments } from "../../codegen/from-c.js";
import { commentArguments, mainFileName, precompiledArguments, type Input } from "../../headers/input.js";
import { parseModule } from "../../ir/parse/module.js";
import { makePiece, type Piece } from "./make-piece.js";

/** The precompiled header holds the text of every file, so it serves even if they are removed. */
export function precompile(input: Input, cwd: string, limits: RunLimits): Promise<Uint8Array> {
  const { llvm, language, args, text } = input;
  const own = ["-fpch-instantiate-templates", "-Xclang", "-fmodules-embed-all-files", "-Xclang", "-fno-pch-timestamp"];
  return withTempFolder(async (folder) => {
    const path = join(folder, "header.pch");
    const command = [
      "-x",
      `${language}-header`,
      ...args,
      "-w",
      ...codeArguments(),
      ...own,
      ...commentArguments,
      "-o",
      path,
      "-",
    ];
    await runLlvm(llvm, "clang", command, { ...limits, cwd, input: `#line 1 "${mainFileName}"\n${text}\n` });
    return readFile(path);
  });
}

async function compilePiece(input: Input, libraries: readonly string[], limits: RunLimits): Promise<Piece> {
  const { llvm, language, args, text } = input;
  const quiet = ["-w", "-fno-caret-diagnostics", "-fno-spell-checking", "-g0", "-Wno-c++11-narrowing"];
  const command = ["-x", language, ...args, ...precompiledArguments(input), ...quiet, ...irArguments];
  const { stdout } = await runLlvm(llvm, "clang", command, { ...limits, input: text });
  return makePiece(parseModule(stdout), { language, libraries, isForLookUp: false, ...limits });
}

export interface CompileRequest {
  /** With a precompiled header, its text is a piece to compile. Without, it is the header to precompile. */
  input: Input;
  cwd: string;
  libraries: readonly string[];
  timeout: number | undefined;
}

export function serveCompile({ input, cwd, libraries, timeout }: CompileRequest): Promise<Piece | Uint8Array> {
  return input.precompiled ? compilePiece(input, libraries, { timeout }) : precompile(input, cwd, { timeout });
}
