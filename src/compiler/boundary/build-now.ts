// The module stays in this thread, since a second would have to parse it, and V8 to warm up the same code again.
import { checkLevel } from "../../codegen/options.js";
import { buildSharedLibraryNow, type makeLibrary } from "../../codegen/pipeline.js";
import { compilationOf, wantsVectorRoutines, type findSetting } from "../../codegen/prepare.js";
import type { Module } from "../../ir/module.js";
import { BlockingWorker } from "../../runtime/blocking.js";
import type { buildPool } from "../../runtime/pool.js";
import type { BuildOptions, BuiltCode } from "./build.js";

/** What the worker can be asked to await. */
export interface Errands {
  findSetting: typeof findSetting;
  makeLibrary: typeof makeLibrary;
  buildPool: typeof buildPool;
}

export interface Errand {
  name: keyof Errands;
  args: unknown[];
}

const worker = new BlockingWorker<Errand, unknown>("build-worker", import.meta.url);

function inWorker<Name extends keyof Errands>(
  errand: Name,
  ...args: Parameters<Errands[Name]>
): Awaited<ReturnType<Errands[Name]>> {
  return worker.ask({ name: errand, args }) as never;
}

export function buildCodeNow(
  module: Module,
  { signal, optLevel, ...given }: BuildOptions,
  needsPool: boolean,
): BuiltCode {
  signal?.throwIfAborted();
  const options = { ...given, cpu: given.cpu ?? "native" };
  const setting = inWorker("findSetting", options, wantsVectorRoutines(module, options));
  const library = buildSharedLibraryNow(
    compilationOf(module, setting, options),
    checkLevel("optLevel", optLevel),
    (work) => inWorker("makeLibrary", setting.llvm, work, { timeout: options.timeout }),
  );
  return { library, pool: needsPool ? inWorker("buildPool", given) : undefined };
}
