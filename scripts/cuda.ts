import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where the set-up puts the two parts of CUDA's toolkit that the tests need: its headers, and its stub of the driver. */
export const cudaFolder = fileURLToPath(new URL("../.cache/cuda", import.meta.url));
export const cudaPackages = ["cuda-cudart-dev_linux-64", "cuda-driver-dev_linux-64"];
export const cudaIncludes = join(cudaFolder, "targets/x86_64-linux/include");
export const cudaStub = join(cudaFolder, "targets/x86_64-linux/lib/stubs/libcuda.so");
