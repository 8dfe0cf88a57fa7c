// The machines that a package can be made for, as data.
import { nearest } from "../../toolchain/spelling.js";
import { describe, fail } from "../ir/errors.js";
import { x64Levels } from "./runtime/format.js";

/**
 * A kind of machine that {@link pack} makes code for. `"wasm"` is WebAssembly, which runs wherever the others
 * cannot.
 */
export type PackTarget = "linux-x64" | "linux-arm64" | "darwin-arm64" | "darwin-x64" | "win32-x64" | "wasm";

/** All the code of a package, for one kind of CPU. */
export interface Build {
  readonly name: string;
  readonly target: PackTarget;
  readonly triple: string;
  readonly cpu: string | undefined;
  readonly features: readonly string[];
  /** How many doubles a vector register holds. */
  readonly vectorWidth: number;
}

export const targetTable: Record<PackTarget, { triple: string; extension: string; features?: string[] }> = {
  "linux-x64": { triple: "x86_64-unknown-linux-gnu", extension: ".so" },
  // Otherwise each atomic operation is a call of libgcc.
  "linux-arm64": { triple: "aarch64-unknown-linux-gnu", extension: ".so", features: ["-outline-atomics"] },
  "darwin-arm64": { triple: "arm64-apple-macosx11.0.0", extension: ".dylib" },
  "darwin-x64": { triple: "x86_64-apple-macosx11.0.0", extension: ".dylib" },
  "win32-x64": { triple: "x86_64-pc-windows-msvc", extension: ".dll" },
  wasm: {
    triple: "wasm32-unknown-unknown",
    extension: ".wasm",
    features: ["simd128", "bulk-memory", "atomics", "mutable-globals", "nontrapping-fptoint", "sign-ext"].map(
      (name) => `+${name}`,
    ),
  },
};

export const allTargets = Object.keys(targetTable) as PackTarget[];

const x64Cpus = { baseline: ["x86-64", 2], avx2: ["x86-64-v3", 4], avx512: ["x86-64-v4", 8] } as const;

/** The first is the one that every machine of the kind can run. */
export function buildsFor(target: PackTarget): Build[] {
  const { triple, features = [] } = targetTable[target];
  if (!target.endsWith("-x64")) return [{ name: target, target, triple, cpu: undefined, features, vectorWidth: 2 }];
  return x64Levels.map((level) => {
    const [cpu, vectorWidth] = x64Cpus[level];
    return { name: `${target}-${level}`, target, triple, cpu, features, vectorWidth };
  });
}

export const fileNameOf = (target: PackTarget): string => target + targetTable[target].extension;

/** Gives each once, in the table's order. */
export function checkTargets(targets: readonly PackTarget[] = allTargets): PackTarget[] {
  if (!Array.isArray(targets) || targets.length === 0)
    fail("invalid-argument", `targets must be an array of some of ${allTargets.join(", ")}; got ${describe(targets)}`);
  for (const target of targets as PackTarget[]) {
    if (allTargets.includes(target)) continue;
    const advice = `the nearest is ${nearest(String(target), allTargets)[0]}, and there are ${allTargets.join(", ")}`;
    fail("invalid-argument", `there is no target ${describe(target)}; ${advice}`);
  }
  return allTargets.filter((target) => targets.includes(target));
}
