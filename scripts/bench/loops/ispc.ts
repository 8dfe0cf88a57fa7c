import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where the set-up puts conda-forge's ISPC. */
export const ispcFolder = fileURLToPath(new URL("../../../.cache/ispc", import.meta.url));
export const ispc = process.env.BENCH_ISPC || join(ispcFolder, "bin/ispc");
