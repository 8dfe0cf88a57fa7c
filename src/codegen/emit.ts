import { randomUUID } from "node:crypto";
import { mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { findTool, runLlvm, toolPath, type Llvm } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { sharedLibraryArguments } from "../../toolchain/link.js";
import { host, platformOf } from "../../toolchain/platforms.js";
import { toText, type RunLimits } from "../../toolchain/process.js";
import { badArgument, checkKeyword, checkOptions, describe, fail } from "../ir/errors.js";
import type { Module } from "../ir/module.js";
import { labelOf } from "../ir/place.js";
import { extendNarrowResults, isExported, printCHeader } from "./c-header.js";
import { relaxThreadLocals } from "./loadable.js";
import { makeLoadable } from "./manifest.js";
import { firstGpuFeature } from "./nvptx.js";
import { checkLevel, checkModule, codeOptionNames, type CodeOptions, type OptLevel } from "./options.js";
import { compile, linkStep, type Finish } from "./pipeline.js";
import { startCompilation, type Compilation } from "./prepare.js";
import { machineSteps, optArguments } from "./steps.js";
import { architectureOf, isNvptx, isWasm, resolveTarget } from "./targets.js";

export const textFormats = ["ll", "asm", "ptx", "header"] as const;
export const binaryFormats = ["bitcode", "object", "static", "shared", "executable", "wasm"] as const;

/**
 * A kind of output that {@link emit} can make.
 *
 * - `"ll"` is optimised IR as text, and `"bitcode"` is the same in LLVM's binary form.
 * - `"asm"` is assembly, `"object"` is an object file, and `"static"` is a static library.
 * - `"shared"` is a shared library, which C programs and {@link ExecutionEngine.load} can use.
 * - `"executable"` is a program, for which the module must define `main`.
 * - `"header"` is a C header that declares what the object and the libraries export.
 * - `"ptx"` is code for NVIDIA's GPUs, and `"wasm"` is a WebAssembly module.
 */
export type Format = (typeof textFormats)[number] | (typeof binaryFormats)[number];

/** The options of {@link emit}. */
export interface EmitOptions<F extends Format = Format> extends CodeOptions {
  /** What to make. */
  format: F;
  /**
   * The kind of machine to compile for, as a triple such as `"aarch64-linux-gnu"`. The default is the one
   * that the format implies, or else the module's own, or else this machine's.
   */
  target?: string | undefined;
  /** How hard LLVM works to make the code fast. The default is 3, the most. */
  optLevel?: OptLevel | undefined;
  /** Libraries that are linked to a `"shared"` or `"executable"` output. Each is a name such as `"z"`, or a path. */
  libraries?: readonly string[] | undefined;
  /** The path of a file to write the result to. The result is returned as well. */
  output?: string | undefined;
}

function tripleFor(module: Module, { format, target }: EmitOptions): string | undefined {
  if (format !== "ptx" && format !== "wasm") return target ?? module.target;
  const fits = format === "ptx" ? isNvptx : isWasm;
  if (target !== undefined && !fits(target))
    fail("invalid-argument", `the format ${format} cannot be made for ${target}`);
  if (target !== undefined) return target;
  if (module.target && fits(module.target)) return module.target;
  return format === "ptx" ? "nvptx64" : "wasm32";
}

function checkFit({ module, target: { triple } }: Compilation, { format, libraries = [] }: EmitOptions): void {
  const isLinked = format === "shared" || format === "executable";
  if (libraries.length > 0 && !isLinked)
    fail("invalid-argument", `the format ${format} is not linked, so it takes no libraries`);
  if (format === "ll" || format === "bitcode") return;
  const refuseFormat = (better: Format): never =>
    fail("invalid-argument", `the format ${format} cannot be made for ${triple}; use ${better}`);
  if (isNvptx(triple) && format !== "ptx" && format !== "asm") refuseFormat("ptx");
  if (isWasm(triple) && isLinked) refuseFormat("wasm");
  const gpuFeature = isNvptx(triple) ? undefined : firstGpuFeature(module);
  if (gpuFeature)
    fail(
      "invalid-argument",
      `${labelOf(gpuFeature)} is for a GPU, not ${triple}. Emit ptx, or erase the kernels from a clone`,
    );
  if (format === "executable") checkMain(module);
}

function checkMain(module: Module): void {
  const main = module.getFunction("main");
  if (!main || main.isDeclaration) fail("invalid-argument", "an executable needs a function called main");
  if (main.returnType.family !== "int") {
    const message = `main returns ${main.returnType}, so the program's exit status will be arbitrary; return an i32`;
    process.emitWarning(message, { type: "IRWarning", code: "type-mismatch" });
  }
}

/** Runs a tool that needs its input and output to be files. */
function inFolder(llvm: Llvm, tool: string, args: string[], limits: RunLimits): Finish {
  const run = (object: Uint8Array): Promise<Uint8Array> =>
    withTempFolder(async (folder) => {
      await writeFile(join(folder, "module.o"), object);
      await runLlvm(llvm, tool, [...args, "output", "module.o"], {
        signal: limits.signal,
        timeout: limits.timeout,
        cwd: folder,
      });
      return readFile(join(folder, "output"));
    });
  return { key: [tool, ...args], run };
}

/** Apple's tools have only `ar`, which serves for this machine's own objects. */
function archiveStep({ llvm, target }: Compilation, limits: RunLimits): Finish {
  const usesSystem = !findTool(llvm, "llvm-ar") && platformOf(target.triple) === host && findTool(llvm, "ar");
  return usesSystem ? inFolder(llvm, "ar", ["rcs"], limits) : inFolder(llvm, "llvm-ar", ["rcsD"], limits);
}

/** A function that is only declared is imported. A variable cannot be, and would lie at address 0. */
function wasmStep({ module, llvm, target }: Compilation, limits: RunLimits): Finish {
  const exports = [...[...module.members].filter(isExported).map((global) => global.name), "__heap_base"];
  const machine = target.triple.startsWith("wasm64") ? ["-mwasm64"] : [];
  const args = [
    ...machine,
    "--no-entry",
    "--import-undefined",
    "--stack-first",
    // The optimiser may have dropped a linkonce function.
    ...exports.map((name) => `--export-if-defined=${name}`),
    "-o",
  ];
  const { key, run } = inFolder(llvm, "wasm-ld", args, limits);
  const explain = (error: unknown): never => {
    const stderr = error instanceof ToolchainError ? error.stderr : "";
    const name = /undefined symbol: (.*)/.exec(stderr)?.[1];
    if (name === undefined) throw error;
    const message = `nothing provides the variable "${name}", and WebAssembly cannot import one. Define it in the module`;
    throw new ToolchainError("missing-symbol", message, stderr);
  };
  return { key, run: (object) => run(object).catch(explain) };
}

/** Where clang finds no C library of the target's own, it links to this machine's glibc and says nothing. */
function withoutGlibc({ key, run }: Finish, triple: string): Finish {
  const check = (linked: Uint8Array): Uint8Array => {
    if (!/\0(lib[cm]\.so\.6|GLIBC_[\d.]+)\0/.test(Buffer.from(linked).toString("latin1"))) return linked;
    const advice = "Emit an object, and link that with the target's own tools";
    throw new ToolchainError("missing-library", `there is no C library here for ${triple}, only glibc. ${advice}`);
  };
  return { key: [...key, "without glibc"], run: (object) => run(object).then(check) };
}

async function finishFor(compilation: Compilation, options: EmitOptions): Promise<Finish | undefined> {
  const { module, llvm, target } = compilation;
  const { format, libraries = [] } = options;
  if (format === "static") return archiveStep(compilation, options);
  if (format === "wasm") return wasmStep(compilation, options);
  if (format !== "shared" && format !== "executable") return undefined;
  const isHost =
    architectureOf(target.triple) === architectureOf((await resolveTarget(llvm, { signal: options.signal })).triple);
  // The system's linker knows only its own machine.
  const linker = isHost ? [] : ["-fuse-ld=lld", `--ld-path=${await toolPath(llvm, "ld.lld")}`];
  if (format === "shared") {
    relaxThreadLocals(module);
    makeLoadable(module, target, libraries.length > 0);
  }
  const link = linkStep(
    compilation,
    [`--target=${target.triple}`, ...linker, ...(format === "shared" ? sharedLibraryArguments : [])],
    libraries,
  );
  return /-linux(-gnu\w*)?$/.test(target.triple) ? link : withoutGlibc(link, target.triple);
}

async function build(module: Module, options: EmitOptions): Promise<Uint8Array> {
  const { format } = options;
  if (format === "header") return Buffer.from(printCHeader(module));
  const level = checkLevel("optLevel", options.optLevel);
  const compilation = await startCompilation(module.clone(), { ...options, target: tripleFor(module, options) });
  checkFit(compilation, options);
  if (format === "ll" || format === "bitcode")
    return compile(compilation, [["opt", ...optArguments(level), ...(format === "ll" ? ["-S"] : [])]]);
  extendNarrowResults(compilation.module);
  return compile(
    compilation,
    machineSteps(compilation, level, format === "asm" || format === "ptx" ? "asm" : "obj"),
    await finishFor(compilation, options),
  );
}

/** Replaces the file in one step, so that a failure keeps the old one, and a program that has it loaded lives. */
export async function writeOutput(path: string, content: Uint8Array | string, mode = 0o666): Promise<void> {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) return writeFile(path, content);
  const real = existing ? realpathSync(path) : path;
  const temporary = join(dirname(real), `.${randomUUID()}.tmp`);
  mkdirSync(dirname(real), { recursive: true });
  try {
    writeFileSync(temporary, content, { mode });
    renameSync(temporary, real);
  } finally {
    rmSync(temporary, { force: true });
  }
}

function checkFiles({ libraries = [], output }: EmitOptions): void {
  if (!Array.isArray(libraries) || libraries.some((library) => typeof library !== "string"))
    throw badArgument(new TypeError(`libraries must be an array of strings; got ${describe(libraries)}`));
  if (output !== undefined && typeof output !== "string" && !((output as unknown) instanceof URL))
    throw badArgument(new TypeError(`output must be a path; got ${describe(output)}`));
}

/**
 * Compiles a module to a library, a program, WebAssembly or another {@link Format}. It gives a string for a format that
 * is text, and bytes for the others. The code runs on any CPU of the target's kind unless `cpu` names one. The module
 * is not changed.
 *
 * @example
 * ```ts
 * import { Module, emit, f64 } from "tsllvm";
 *
 * const mod = new Module();
 * mod.define("half", f64, [f64], (b, x) => b.ret(b.fmul(x, 0.5)));
 *
 * await emit(mod, { format: "object", output: "half.o" });
 * const header = await emit(mod, { format: "header" });
 * header.includes("double half(double);"); // => true
 * ```
 */
export async function emit<F extends Format>(
  module: Module,
  options: EmitOptions<F>,
): Promise<F extends (typeof textFormats)[number] ? string : Uint8Array<ArrayBuffer>>;
export async function emit(module: Module, options: EmitOptions): Promise<string | Uint8Array> {
  checkOptions("emit", options, [...codeOptionNames, "format", "target", "optLevel", "libraries", "output"]);
  const format = checkKeyword<Format>("format", options.format, [...textFormats, ...binaryFormats]);
  checkFiles(options);
  const bytes = await build(checkModule("emit", module), options);
  if (options.output !== undefined)
    await writeOutput(options.output, bytes, format === "executable" || format === "shared" ? 0o777 : 0o666);
  return textFormats.some((each) => each === format) ? toText(bytes) : new Uint8Array(bytes);
}
