import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { IRBuilder, Module, voidType } from "tsllvm";
import { onTestFinished, vi } from "vitest";
import { canonicalText } from "../../scripts/canonical.js";
import { findLlvm, runLlvm } from "../../toolchain/discover.js";
import { toText } from "../../toolchain/process.js";
import { bundlePath } from "./processes.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const llvm = await findLlvm();

/** Runs a tool of the LLVM in use, and gives what it prints. */
export const tool = async (name, args, input?) => toText((await runLlvm(llvm, name, args, { input })).stdout);

/** The module as LLVM prints it, once it has accepted it. */
export const throughLlvm = (mod) => canonicalText(mod.toString({ llvm: llvm.major }));

/** A folder that lasts as long as the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "tsllvm-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** An environment in which tsx takes the package from the bundles, which load far sooner than the source. */
export function withBundles() {
  const paths = { tsllvm: [bundlePath("index")], "tsllvm/*": [bundlePath("*")] };
  const config = writeScratch("tsconfig.json", JSON.stringify({ compilerOptions: { paths, allowJs: true } }));
  return { ...process.env, TSX_TSCONFIG_PATH: config };
}

/** Lets a program in `folder` import the built package, as if it were installed there. */
export function linkPackage(folder) {
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(join(process.env.TEST_BUNDLES, ".."), join(folder, "node_modules/tsllvm"));
}

export function writeScratch(name, content, folder = scratchFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** Builds a shared library with a compiler that is not ours. */
export function compileLibrary(
  source,
  { compiler = "gcc", language = "c", flags = [], folder = scratchFolder() } = {},
) {
  const path = join(folder, `lib${randomBytes(4).toString("hex")}.so`);
  execFileSync(compiler, ["-O1", "-shared", "-fPIC", "-w", "-Wno-psabi", "-o", path, "-x", language, "-", ...flags], {
    input: source,
    stdio: "pipe",
  });
  return path;
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("it did not throw");
}

export const rejectionOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error("it did not reject")),
    (error) => error,
  );

/** Sets environment variables until the test ends. */
export function setEnvironment(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

export async function collectGarbage() {
  for (let i = 0; i < 3; i++) {
    globalThis.gc();
    await new Promise((done) => setTimeout(done, 5));
  }
}

/** Runs a TypeScript file of the project in a new process. */
export const runScript = (path, ...args) =>
  execFileSync(process.execPath, ["--import", "tsx", path, ...args], {
    cwd: root,
    env: withBundles(),
    encoding: "utf8",
  });

/** The bits of the widest vector on a CPU with these features. */
export function widestVector(features) {
  if (features.includes("+avx512f")) return 512;
  return features.includes("+avx2") ? 256 : 128;
}

/** A function `f` with an open entry block, to build in. */
export function openFunction(params = [], result = voidType) {
  const mod = new Module("test");
  const fn = mod.addFunction("f", result, params);
  return { mod, fn, b: new IRBuilder(fn.addBlock("entry")), args: fn.params };
}
