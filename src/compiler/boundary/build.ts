import { checkLevel, type CodeOptions, type OptLevel } from "../../codegen/options.js";
import { buildSharedLibrary } from "../../codegen/pipeline.js";
import { startCompilation } from "../../codegen/prepare.js";
import type { Module } from "../../ir/module.js";
import { buildPool } from "../../runtime/pool.js";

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
