import { cached, type CacheKey } from "../../toolchain/cache.js";
import { toolPath } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { runFilters } from "../../toolchain/filters.js";
import {
  explainLinkFailure,
  libraryStamps,
  linkFilter,
  linkObjects,
  sharedLibraryArguments,
} from "../../toolchain/link.js";
import type { Command } from "../../toolchain/process.js";
import { libdeviceSteps } from "./nvptx.js";
import type { OptLevel } from "./options.js";
import { finishCompilation, type Compilation } from "./prepare.js";
import { isNvptx, isWasm } from "./targets.js";

/**
 * A loop vectorises only once all its calls are inlined, and a long one hides latency only if it is interleaved. One that
 * sums can work out its terms in vectors, and still add them in order.
 */
const speedTuning = ["-inline-threshold=1000", "-small-loop-cost=1000", "-force-ordered-reductions"];

export function optArguments(level: OptLevel, passes = `default<O${level}>`): string[] {
  return [`-passes=${passes}`, ...(level === 3 ? speedTuning : [])];
}

/** One run of a tool that reads its standard input and writes its standard output. */
export type Step = readonly [tool: string, ...args: string[]];

export function machineSteps({ target, options }: Compilation, level: OptLevel, fileType: "obj" | "asm"): Step[] {
  const { triple, cpu, features } = target;
  // The GPU's back end fuses multiplies and adds unless it is told not to.
  const special = isNvptx(triple)
    ? options.fastMath === true
      ? []
      : ["-nvptx-fma-level=0"]
    : isWasm(triple)
      ? []
      : ["-relocation-model=pic"];
  return [
    ["opt", ...optArguments(level)],
    ["llc", `-O${level}`, `-filetype=${fileType}`, `-mcpu=${cpu}`, `-mattr=${features.join()}`, ...special],
  ];
}

/** A last step that needs files, with what its result depends on. */
export interface Finish {
  key: CacheKey;
  run(input: Uint8Array): Promise<Uint8Array>;
  /** A faster way to the same end, if there is one here. */
  asFilter?(): Promise<Command | undefined>;
}

function checkWarnings(stderr: string): void {
  // LLVM only warns, and goes on without any.
  if (stderr.includes("ignoring invalid debug info"))
    throw new ToolchainError("tool-failed", `the debug info is not valid:\n${stderr.slice(0, 2000)}`, stderr);
}

/** Passes the module through the steps. The whole result is cached. */
export function compile(compilation: Compilation, givenSteps: readonly Step[], finish?: Finish): Promise<Uint8Array> {
  const { llvm, module, target } = compilation;
  const { signal, timeout } = compilation.options;
  const text = finishCompilation(compilation);
  const device = isNvptx(target.triple) ? libdeviceSteps(module) : { steps: [], key: [] };
  const steps = [...device.steps, ...givenSteps];
  const toCommand = async ([tool, ...args]: Step): Promise<Command> => ({
    path: await toolPath(llvm, tool),
    args: args.includes("-disable-output") ? args : [...args, "-o", "-"],
  });
  return cached(["steps", llvm.stamp, JSON.stringify(steps), text, ...device.key, ...(finish?.key ?? [])], async () => {
    const last = await finish?.asFilter?.();
    const commands = [...(await Promise.all(steps.map(toCommand))), ...(last ? [last] : [])];
    const { stdout, stderr } = await runFilters(commands, llvm.stamp, { input: text, signal, timeout }).catch(
      async (error: unknown) => Promise.reject(last ? await explainLinkFailure(llvm, error, []) : error),
    );
    checkWarnings(stderr);
    return finish && !last ? finish.run(stdout) : stdout;
  });
}

export function linkStep(
  { llvm, options: { signal, timeout } }: Compilation,
  args: readonly string[],
  libraries: readonly string[],
): Finish {
  return {
    key: [...args, ...libraryStamps(libraries)],
    run: (object) => linkObjects(llvm, [object], args, { signal, timeout, libraries }),
  };
}

/** The one way to native code that this process can load. */
export function buildSharedLibrary(
  compilation: Compilation,
  level: OptLevel,
  libraries: readonly string[],
  linkerArguments: readonly string[],
): Promise<Uint8Array> {
  const { llvm, options } = compilation;
  const args = [...sharedLibraryArguments, ...linkerArguments];
  const link = linkStep(compilation, args, libraries);
  if (libraries.length === 0) link.asFilter = () => linkFilter(llvm, args, options);
  return compile(compilation, machineSteps(compilation, level, "obj"), link);
}
