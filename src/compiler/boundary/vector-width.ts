import { processorIdentity } from "../../../toolchain/target.js";
import type { BuildOptions } from "./build.js";

/**
 * How many doubles a vector register holds. A wrong answer costs only speed, so this guesses and does not wait for
 * LLVM.
 */
export function vectorWidthOf({ cpu = "native", features }: BuildOptions): number {
  if (process.arch !== "x64") return 2;
  const asked = Array.isArray(features) ? features.findLast((each) => /^[-+]avx(2|512f)?$/.test(each)) : undefined;
  if (asked) return { "+avx512f": 8, "-avx512f": 4, "+avx2": 4, "+avx": 4 }[asked as string] ?? 2;
  if (cpu === "native") return /\bavx512f\b/.test(processorIdentity()) ? 8 : 4;
  if (/^x86-64(-v2)?$/.test(cpu)) return 2;
  return /v4|avx512|znver[4-9]|rapids|(cascade|cooper|ice|rocket|tiger)lake/.test(cpu) ? 8 : 4;
}
