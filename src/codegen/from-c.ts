import { cached } from "../../toolchain/cache.js";
import { findLlvm, runLlvm } from "../../toolchain/discover.js";
import { host, platformOf, type Platform } from "../../toolchain/platforms.js";
import type { Module } from "../ir/module.js";
import { parseModule } from "../ir/parse/module.js";
import { resolveTarget, type TargetOptions } from "./targets.js";

/** What changes the code that clang writes, or the macros that it defines. */
export const codeArguments = (platform: Platform = host): string[] => [
  ...platform.positionIndependence,
  "-O1",
  "-fno-stack-protector",
  "-nogpulib",
];
/** From the standard input to IR on the standard output, which we optimise ourselves. */
export const irArguments = ["-Xclang", "-disable-llvm-passes", "-S", "-emit-llvm", "-o", "-", "-"];

/** Text that includes headers is not cached, since they may change. */
export async function irFromC(
  text: string,
  args: readonly string[],
  options: TargetOptions,
  isSelfContained: boolean,
  language = "c",
): Promise<Uint8Array> {
  const { signal, timeout } = options;
  const llvm = await findLlvm(options);
  const { triple, cpu, features } = await resolveTarget(llvm, options);
  const machine = [
    `--target=${triple}`,
    ...(options.cpu ? ["-Xclang", "-target-cpu", "-Xclang", cpu] : []),
    ...(options.cpu || options.features ? features : []).flatMap((each) => [
      "-Xclang",
      "-target-feature",
      "-Xclang",
      each,
    ]),
  ];
  const command = ["-x", language, ...machine, ...args, "-w", ...codeArguments(platformOf(triple)), ...irArguments];
  const run = async (): Promise<Uint8Array> =>
    (await runLlvm(llvm, "clang", command, { input: text, signal, timeout })).stdout;
  return isSelfContained ? cached(["clang", llvm.stamp, ...command, text], run) : run();
}

export const moduleFromC = async (...args: Parameters<typeof irFromC>): Promise<Module> =>
  parseModule(await irFromC(...args));
