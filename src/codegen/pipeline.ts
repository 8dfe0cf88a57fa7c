import { cached, type CacheKey } from "../../toolchain/cache.js";
import { runLlvm, type Llvm } from "../../toolchain/discover.js";
import { libraryStamps, linkObjects, sharedLibraryArguments } from "../../toolchain/link.js";
import type { RunLimits } from "../../toolchain/process.js";
import type { OptLevel } from "./options.js";
import { finishCompilation, type Compilation } from "./prepare.js";

/** A loop vectorises only once all its calls are inlined, and a long one hides latency only if it is interleaved. */
const speedTuning = ["-inline-threshold=1000", "-small-loop-cost=1000"];

export function optArguments(level: OptLevel, passes = `default<O${level}>`): string[] {
  return [`-passes=${passes}`, ...(level === 3 ? speedTuning : [])];
}

export function llcArguments(level: OptLevel, fileType: "obj" | "asm"): string[] {
  return [`-O${level}`, `-filetype=${fileType}`, "-relocation-model=pic"];
}

/** One run of a tool that reads its standard input and writes its standard output. */
export type Step = readonly [tool: string, ...args: string[]];

/** Passes `input` through the steps, and then through `last`, whose key is `lastKey`. The whole result is cached. */
export function runSteps(
  llvm: Llvm,
  input: string | Uint8Array,
  steps: readonly Step[],
  { signal, timeout }: RunLimits,
  last?: { key: CacheKey; run(input: Uint8Array): Promise<Uint8Array> },
): Promise<Uint8Array> {
  return cached(["steps", llvm.stamp, JSON.stringify(steps), input, ...(last?.key ?? [])], async () => {
    let data = input;
    for (const [tool, ...args] of steps)
      data = (await runLlvm(llvm, tool, [...args, "-o", "-"], { input: data, signal, timeout })).stdout;
    return last ? last.run(data as Uint8Array) : (data as Uint8Array);
  });
}

/** The one way to native code that this process can load. */
export function buildSharedLibrary(
  compilation: Compilation,
  level: OptLevel,
  libraries: readonly string[],
  linkerArguments: readonly string[],
): Promise<Uint8Array> {
  const { llvm, options } = compilation;
  const steps: Step[] = [
    ["opt", ...optArguments(level)],
    ["llc", ...llcArguments(level, "obj")],
  ];
  const args = [...sharedLibraryArguments, ...linkerArguments];
  return runSteps(llvm, finishCompilation(compilation), steps, options, {
    key: [...args, ...libraryStamps(libraries)],
    run: (object) => linkObjects(llvm, [object], args, { ...options, libraries }),
  });
}
