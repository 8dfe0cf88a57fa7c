// The module is loaded in a new process, so that what is packed depends on its source alone, and not on what has run here.
import { spawn } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { cleanUpOnExit } from "../../toolchain/cleanup.js";
import { checkLimits, type RunLimits } from "../../toolchain/process.js";
import { checkOptions, fail } from "../ir/errors.js";
import { refuse } from "../runtime/conversions.js";
import { unpackError, type PackedError } from "../runtime/error-transfer.js";
import { importOfScript } from "../../toolchain/own-scripts.js";
import { checkTargets, type PackTarget } from "./targets.js";

/** The options of {@link pack}. */
export interface PackOptions extends RunLimits {
  /** The folder to write the package to. */
  outDir: string;
  /** The kinds of machine to make code for. The default is all of them. */
  targets?: readonly PackTarget[] | undefined;
}

/** What {@link pack} has made. */
export interface PackResult {
  /** The names that the package's `index.js` exports. */
  exports: string[];
  /** The paths of the files that were written. */
  files: string[];
}

export interface Order {
  file: string;
  outDir: string;
  targets: PackTarget[];
  timeout: number | undefined;
}

export type Answer = { result: PackResult } | { error: PackedError };

/**
 * Node's arguments for the packing process. Its script is a file beside this one, since it must share the bundles that
 * the user's module will import. In a bundled program that file is missing, so the one in the module's own tsllvm is
 * used.
 */
function argumentsFor(module: string): string[] {
  const url = import.meta.url;
  if (url.endsWith(".ts")) return ["-e", importOfScript("pack-process", url)];
  const beside = join(dirname(fileURLToPath(url)), "pack-process.cjs");
  if (existsSync(beside)) return [beside];
  return [join(dirname(createRequire(module).resolve("tsllvm/package.json")), "dist/node/pack-process.cjs")];
}

function packInChild(order: Order, signal: AbortSignal | undefined): Promise<PackResult> {
  const child = spawn(process.execPath, argumentsFor(order.file), { stdio: ["ignore", 2, 2, "ipc"], signal });
  const release = cleanUpOnExit(() => void child.kill());
  let answer: Answer | undefined;
  child.on("message", (message) => (answer = message as Answer));
  child.send(order);
  return new Promise<PackResult>((fulfil, reject) => {
    child.on("error", (error) => reject(signal?.aborted ? signal.reason : error));
    child.on("close", (status, killer) => {
      if (!answer)
        reject(
          new Error(`${order.file} did not finish loading: its process ended with ${killer ?? `status ${status}`}`),
        );
      else if ("error" in answer) reject(unpackError(answer.error));
      else fulfil(answer.result);
    });
  }).finally(release);
}

/**
 * Makes a package that you can publish from a JavaScript or TypeScript module that exports compiled functions. It runs
 * the module in a new process, compiles its functions for each target, and writes a folder with the same exports. That
 * folder needs neither tsllvm nor LLVM. A function from {@link jit} is packed for the kinds of call that the module has
 * made.
 *
 * @example
 * ```ts
 * import { writeFileSync } from "node:fs";
 * import { pack } from "tsllvm";
 *
 * const source = `import { vectorize } from "tsllvm";
 *   export const half = await vectorize((x) => x / 2, { params: ["f64"] });`;
 * writeFileSync("kernels.mjs", source);
 *
 * const { exports } = await pack("kernels.mjs", { outDir: "packed", targets: ["wasm"] });
 * exports; // => ["half"]
 * ```
 */
export async function pack(module: string | URL, options: PackOptions): Promise<PackResult> {
  checkOptions("pack", options, ["outDir", "targets", "signal", "timeout"]);
  const { outDir, signal, timeout } = options;
  if (typeof module !== "string" && !(module instanceof URL))
    refuse("the first argument of pack", "the path of a module", module);
  if (typeof outDir !== "string" || outDir === "") refuse("outDir", "the path of a folder", outDir);
  const targets = checkTargets(options.targets);
  checkLimits(options);
  const file = resolve(module instanceof URL ? fileURLToPath(module) : module);
  if (!statSync(file).isFile()) fail("invalid-argument", `cannot pack ${file}: it is not a file`);
  return packInChild({ file, outDir: resolve(outDir), targets, timeout }, signal);
}
