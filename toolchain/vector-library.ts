import { existsSync, readFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { cachedJson, fileStamp } from "./cache.js";
import { runLlvm, type Llvm } from "./discover.js";
import { toText, type RunLimits } from "./process.js";

const fileName = "libmvec.so.1";

/** The functions of glibc's vector math library for a target, such as `_ZGVeN8v_sin`. Other C libraries have none. */
export async function vectorLibraryFunctions(llvm: Llvm, triple: string, limits: RunLimits): Promise<string[]> {
  const list = async (): Promise<{ path: string; stamp: string; names: string[] }> => {
    const { stdout } = await runLlvm(llvm, "clang", [`--target=${triple}`, `-print-file-name=${fileName}`], limits);
    const path = toText(stdout).trim();
    const names = isAbsolute(path) && existsSync(path) ? readFileSync(path, "latin1").match(/_ZGV\w+/g) : undefined;
    return { path, stamp: fileStamp(path), names: [...new Set(names)] };
  };
  const found = await cachedJson([fileName, llvm.stamp, triple], list, ({ path, stamp }) => fileStamp(path) === stamp);
  return found.names;
}
