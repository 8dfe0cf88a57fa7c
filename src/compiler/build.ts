import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { extname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { ToolchainError, type ToolchainErrorCode } from "../../toolchain/errors.js";
import { checkLevel, type CodeOptions, type OptLevel } from "../codegen/options.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import type { Module } from "../ir/module.js";
import { buildPool } from "../runtime/pool.js";

export interface BuiltCode {
  library: Uint8Array;
  /** The pool of threads, if it is needed and not loaded. */
  pool: Uint8Array | undefined;
}

export type BuildOptions = Omit<CodeOptions, "fastMath"> & { optLevel?: OptLevel };

export async function buildCode(
  module: Module,
  { optLevel, ...options }: BuildOptions,
  needsPool: boolean,
): Promise<BuiltCode> {
  const compilation = await startCompilation(module, { ...options, cpu: options.cpu ?? "native" });
  const [library, pool] = await Promise.all([
    buildSharedLibrary(compilation, checkLevel("optLevel", optLevel), [], []),
    needsPool ? buildPool(options) : undefined,
  ]);
  return { library, pool };
}

/** The arguments with which Node runs a file beside `url`. In a checkout, that is TypeScript. */
export function scriptArguments(name: string, url: string): string[] {
  const path = fileURLToPath(new URL(name + extname(url), url));
  return url.endsWith(".ts") ? ["--import", pathToFileURL(createRequire(url).resolve("tsx")).href, path] : [path];
}

/** For a call that must compile before it returns. The toolchain is asynchronous, so another process runs it. */
export function buildCodeNow(module: Module, { signal, ...options }: BuildOptions, needsPool: boolean): BuiltCode {
  signal?.throwIfAborted();
  const input = JSON.stringify({ text: String(module), options, needsPool });
  const { stdout, stderr, error } = spawnSync(process.execPath, scriptArguments("build-child", import.meta.url), {
    input,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });
  if (error || !stdout)
    throw new ToolchainError("tool-failed", `the compiler's process failed: ${error?.message ?? stderr}`, stderr);
  const answer = JSON.parse(stdout) as {
    library: string;
    pool?: string;
    failure?: { code?: ToolchainErrorCode; message: string };
  };
  if (answer.failure) throw new ToolchainError(answer.failure.code ?? "tool-failed", answer.failure.message);
  return {
    library: Buffer.from(answer.library, "base64"),
    pool: answer.pool === undefined ? undefined : Buffer.from(answer.pool, "base64"),
  };
}
