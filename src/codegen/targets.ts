import { findLlvm, type Llvm } from "../../toolchain/discover.js";
import type { RunLimits } from "../../toolchain/process.js";
import { listArchitectures, listProcessors, refuseName } from "../../toolchain/target-names.js";
import { describeTarget, type Target } from "../../toolchain/target.js";
import { badArgument, checkOptions, describe, fail } from "../ir/errors.js";

export const architectureOf = (triple: string): string =>
  triple
    .split("-")[0]
    .replace(/^arm64$/, "aarch64")
    .replace("amd64", "x86_64");
const hostArchitectures: Partial<Record<string, string>> = { x64: "x86_64", arm64: "aarch64" };
export const isHostArchitecture = (triple: string): boolean =>
  architectureOf(triple) === (hostArchitectures[process.arch] ?? process.arch);
export const isNvptx = (triple: string): boolean => triple.startsWith("nvptx");
export const isWasm = (triple: string): boolean => triple.startsWith("wasm");

/** The oldest GPU that CUDA 13 assembles for. */
const portableGpu = "sm_75";
/** The PTX version that each GPU first had. Older LLVMs do not raise theirs to match. */
const ptxVersions: Partial<Record<string, number>> = {
  sm_72: 61,
  sm_75: 63,
  sm_80: 70,
  sm_86: 71,
  sm_87: 74,
  sm_89: 78,
  sm_90: 78,
};

function withDefaults(target: Target): Target {
  if (isNvptx(target.triple))
    return { ...target, features: ptxVersions[target.cpu] ? [`+ptx${ptxVersions[target.cpu]}`] : [] };
  // Without this, copying memory would import memcpy.
  return isWasm(target.triple) && target.cpu !== "mvp"
    ? { ...target, features: [...target.features, "+bulk-memory"] }
    : target;
}

/** Options that say which machine to compile for. */
export interface TargetOptions extends RunLimits {
  /** The architecture and the system, as a triple such as `"aarch64-linux-gnu"`. */
  target?: string | undefined;
  /**
   * The CPU whose instructions the code may use, such as `"x86-64-v3"`, or `"native"` for this machine's.
   * Code that runs in this process defaults to `"native"`, and `emit` to what every CPU of the target's kind can run.
   */
  cpu?: string | undefined;
  /** Turns single features of the CPU on or off, such as `["+avx2", "-fma"]`. */
  features?: readonly string[] | undefined;
}

const isFeature = (feature: unknown): boolean => typeof feature === "string" && /^[-+][\w.-]+$/.test(feature);

/** Checks what can be checked without asking LLVM. */
export function checkTargetOptions({ target, cpu, features = [] }: TargetOptions): void {
  for (const [key, name] of Object.entries({ target, cpu })) {
    if (name !== undefined && (typeof name !== "string" || name === ""))
      fail("invalid-argument", `${key} must be a name; got ${describe(name)}`);
  }
  if (Array.isArray(features) && Array.from(features).every(isFeature)) return;
  const given = Array.isArray(features) ? `[${Array.from(features, describe).join()}]` : describe(features);
  fail("invalid-argument", `features must be an array such as ["+avx2", "-fma"]; got ${given}`);
}

export async function resolveTarget(llvm: Llvm, options: TargetOptions): Promise<Target> {
  checkTargetOptions(options);
  const { features = [], signal, timeout } = options;
  const triple = options.target === "nvptx64" ? "nvptx64-nvidia-cuda" : options.target;
  const cpu = options.cpu ?? (triple && isNvptx(triple) ? portableGpu : undefined);
  const target = withDefaults(await describeTarget(llvm, triple, cpu, { signal, timeout }));
  if (features.length === 0) return target;
  const known = (await listProcessors(llvm, target.triple, { signal, timeout })).features;
  for (const name of features.map((feature) => feature.slice(1))) {
    if (!known.includes(name)) refuseName("feature", name, known, target.triple);
  }
  return { ...target, features: [...target.features, ...features] };
}

const limitNames = ["signal", "timeout"];

/**
 * Gives the version of the LLVM that tsllvm has found, such as `"22.1.0"`.
 *
 * @example
 * ```ts
 * import { llvmVersion } from "tsllvm";
 *
 * parseInt(await llvmVersion()) >= 15; // => true
 * ```
 */
export async function llvmVersion(options: RunLimits = {}): Promise<string> {
  checkOptions("llvmVersion", options, limitNames);
  return (await findLlvm(options)).version;
}

/**
 * Lists the architectures that this LLVM can compile for. Each `name` can be the first part of a target's triple.
 *
 * @example
 * ```ts
 * import { llvmTargets } from "tsllvm";
 *
 * for (const { name, description } of await llvmTargets()) console.log(name, description);
 * ```
 */
export async function llvmTargets(options: RunLimits = {}): Promise<{ name: string; description: string }[]> {
  checkOptions("llvmTargets", options, limitNames);
  return listArchitectures(await findLlvm(options), options);
}

/**
 * Describes the kind of machine that a triple names. Without `cpu`, it describes what every CPU of that kind can run.
 *
 * @example
 * ```ts
 * import { targetInfo } from "tsllvm";
 *
 * const { features } = await targetInfo("x86_64-linux-gnu", { cpu: "x86-64-v3" });
 * features.includes("+avx2"); // => true
 * ```
 */
export async function targetInfo(target: string, options: Omit<TargetOptions, "target"> = {}): Promise<Target> {
  checkOptions("targetInfo", options, ["cpu", "features", ...limitNames]);
  return resolveTarget(await findLlvm(options), { ...options, target });
}

/**
 * Describes this machine as LLVM sees it, with its own CPU and all the features of that CPU.
 *
 * @example
 * ```ts
 * import { DataLayout, hostTarget, ptr } from "tsllvm";
 *
 * const { triple, cpu, dataLayout } = await hostTarget();
 * console.log(triple, cpu);
 * new DataLayout(dataLayout).sizeOf(ptr); // => 8
 * ```
 */
export async function hostTarget(options: RunLimits = {}): Promise<Target> {
  checkOptions("hostTarget", options, limitNames);
  return resolveTarget(await findLlvm(options), { ...options, cpu: "native" });
}

/** Code that is looked at, and not shipped, is tuned for this machine if it can run here. */
export async function defaultCpuFor(target: string | undefined): Promise<string | undefined> {
  if (target !== undefined && typeof target !== "string")
    throw badArgument(new TypeError(`target must be a name; got ${describe(target)}`));
  return target === undefined || architectureOf(target) === architectureOf((await hostTarget()).triple)
    ? "native"
    : undefined;
}
