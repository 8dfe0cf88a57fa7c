import { existsSync, realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { findOnPath } from "./install-command.js";

/** NVIDIA's math library, as bitcode. */
export function findLibdevice(): string | undefined {
  const ptxas = findOnPath("ptxas");
  const homes = [
    process.env.CUDA_HOME,
    process.env.CUDA_PATH,
    ptxas && dirname(dirname(realpathSync(ptxas))),
    "/usr/local/cuda",
    "/opt/cuda",
    "/usr/lib/cuda",
  ];
  return homes.flatMap((home) => (home ? [resolve(home, "nvvm/libdevice/libdevice.10.bc")] : [])).find(existsSync);
}
