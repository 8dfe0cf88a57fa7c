import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { host, type Platform } from "../../toolchain/platforms.js";
import type { RunLimits } from "../../toolchain/process.js";
import { moduleFromC } from "../codegen/from-c.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import { runChunksName } from "../ir/builder/parallel.js";
import { badArgument, describe } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { koffi, rawFunction, type Handle } from "./koffi.js";
import { loadBytes, pin } from "./load-bytes.js";
import { mostThreads, poolEntryName, threadCountSetterName } from "./pool-names.js";
import { poolSource } from "./pool-source.js";

/** The loader finds a library that is loaded already by this name, so worker threads share one pool. Where it cannot, each has its own. */
const poolName = "libtsllvm-pool-1.so";

let pool: Handle | undefined;
let requested: number | undefined;

function checkCount(what: string, count: number, given: unknown = count): number {
  if (!Number.isInteger(count) || count < 1 || count > mostThreads)
    throw badArgument(
      new RangeError(`${what} must be a whole number from 1 to ${mostThreads}; got ${describe(given)}`),
    );
  return count;
}

/** The CPUs that a container's quota allows, which affinity does not show. */
function quota(): number {
  const path = "/sys/fs/cgroup/cpu.max";
  if (!existsSync(path)) return Infinity;
  // With no quota, the limit is the word "max".
  const [limit, period] = readFileSync(path, "utf8").split(" ").map(Number);
  return Math.ceil(limit / period) || Infinity;
}

function defaultCount(): number {
  const setting = process.env.TSLLVM_THREADS;
  return setting
    ? checkCount("TSLLVM_THREADS", Number(setting), setting)
    : Math.min(availableParallelism(), quota(), mostThreads);
}

function applyCount(handle: Handle): void {
  rawFunction(handle.symbol(threadCountSetterName) as bigint, "void", ["int32"])(requested ?? defaultCount());
}

/**
 * Sets how many threads run parallel loops, counting the one that makes the call. With no argument it restores the
 * default, which is the environment variable `TSLLVM_THREADS`, or else the number of CPUs that the process may use.
 *
 * @example
 * ```ts
 * import { jit, setThreadCount } from "tsllvm";
 *
 * const fill = jit(
 *   (xs: Float64Array) => {
 *     for (let i = 0; i < xs.length; i++) xs[i] = Math.sqrt(i);
 *     return xs;
 *   },
 *   { parallel: true },
 * );
 * setThreadCount(2);
 * fill(new Float64Array(1000))[81]; // => 9
 * setThreadCount();
 * ```
 */
export function setThreadCount(count?: number): void {
  requested = count === undefined ? undefined : checkCount("the count of threads", count);
  if (pool) applyCount(pool);
}

export function isPoolLoaded(): boolean {
  if (pool || !host.findsBySoname) return pool !== undefined;
  try {
    pool = koffi().load(poolName);
    if (requested !== undefined) applyCount(pool);
  } catch {
    // No thread of this process has loaded it yet.
  }
  return pool !== undefined;
}

export const poolLinkerArguments = ({ findsBySoname }: Platform): string[] =>
  findsBySoname ? ["-pthread", `-Wl,-soname,${poolName}`] : [];

export async function buildPool({ signal, timeout }: RunLimits): Promise<Uint8Array> {
  const compilation = await startCompilation(await moduleFromC(poolSource, [], { signal, timeout }, true), {
    signal,
    timeout,
  });
  return buildSharedLibrary(compilation, 2, [], poolLinkerArguments(host));
}

/** The address of the pool's runner. `bytes` are needed unless it is loaded. */
export function poolAddress(bytes?: Uint8Array): bigint {
  if (!isPoolLoaded()) {
    pool = loadBytes(bytes as Uint8Array, false);
    // Its threads outlive any worker thread, so it is never unloaded.
    pin(pool);
    applyCount(pool);
  }
  return (pool as Handle).symbol(poolEntryName) as bigint;
}

/** Takes the body from the module's serial runner, so that the pool's can stand for it. */
export function openRunner(module: Module): Function | undefined {
  const runner = module.getFunction(runChunksName);
  if (!runner?.isUsed) return undefined;
  runner.deleteBody();
  return runner;
}
