import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where the set-up puts conda-forge's numba and llvmlite. */
export const numbaFolder = fileURLToPath(new URL("../../.cache/numba", import.meta.url));
export const python = process.env.BENCH_PYTHON || join(numbaFolder, "bin/python");

export const numbaVersion = (): string =>
  execFileSync(python, ["-c", "import numba; print(numba.__version__)"], { encoding: "utf8" }).trim();
