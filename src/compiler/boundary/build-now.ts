// Builds code while the caller blocks, as jit's first call must. A worker thread does the steps that need awaiting. The module
// is prepared in this thread, since the worker would have to parse it, and V8 would have to warm up the same code again there.
import { serialize } from "node:v8";
import { isUnchanged, searchKey } from "../../../toolchain/discover.js";
import { checkLevel } from "../../codegen/options.js";
import { buildSharedLibraryNow, type makeLibrary } from "../../codegen/pipeline.js";
import { compilationOf, wantsVectorRoutines, type findSetting, type Setting } from "../../codegen/prepare.js";
import type { Module } from "../../ir/module.js";
import { BlockingWorker } from "../../runtime/blocking.js";
import type { buildPool } from "../../runtime/pool.js";
import type { BuildOptions, BuiltCode } from "./build.js";

/** What the worker can be asked to await. */
export interface WorkerTasks {
  findSetting: typeof findSetting;
  makeLibrary: typeof makeLibrary;
  buildPool: typeof buildPool;
}

export interface WorkerTask {
  name: keyof WorkerTasks;
  args: unknown[];
}

const worker = new BlockingWorker<WorkerTask, unknown>("build-worker", import.meta.url);

function inWorker<Name extends keyof WorkerTasks>(
  task: Name,
  ...args: Parameters<WorkerTasks[Name]>
): Awaited<ReturnType<WorkerTasks[Name]>> {
  return worker.ask({ name: task, args }) as never;
}

/** The last that the worker found. With it, a build that is cached needs no other thread. */
let known: { key: string; setting: Setting } | undefined;

function settingFor(options: BuildOptions, wantsRoutines: boolean): Setting {
  const key = searchKey() + serialize([options, wantsRoutines]).toString("latin1");
  if (known?.key !== key || !isUnchanged(known.setting.llvm))
    known = { key, setting: inWorker("findSetting", options, wantsRoutines) };
  return known.setting;
}

export function buildCodeNow(
  module: Module,
  { signal, optLevel, ...given }: BuildOptions,
  needsPool: boolean,
): BuiltCode {
  signal?.throwIfAborted();
  const options = { ...given, cpu: given.cpu ?? "native" };
  const setting = settingFor(options, wantsVectorRoutines(module, options));
  const library = buildSharedLibraryNow(
    compilationOf(module, setting, options),
    checkLevel("optLevel", optLevel),
    (work) => inWorker("makeLibrary", setting.llvm, work, { timeout: options.timeout }),
  );
  return { library, pool: needsPool ? inWorker("buildPool", given) : undefined };
}
